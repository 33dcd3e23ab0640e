(* The same program as queens.lam. *)
let rec safe q d = function
  | [] -> true
  | c :: cs -> q <> c && q <> c + d && q <> c - d && safe q (d + 1) cs

let rec append_safe q xs xss =
  if q <= 0 then xss
  else if safe q 1 xs then append_safe (q - 1) xs ((q :: xs) :: xss)
  else append_safe (q - 1) xs xss

let rec extend q acc = function [] -> acc | xs :: rest -> extend q (append_safe q xs acc) rest
let rec solutions n q = if q = 0 then [ [] ] else extend n [] (solutions n (q - 1))
let rec len list k = match list with [] -> k | _ :: xs -> len xs (k + 1)
let rec rounds i t = if i = 0 then t else rounds (i - 1) (t + len (solutions 10 10) 0)
let main n = rounds n 0

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
