(* The same program as quicksort.lam. *)
let rec filter p = function [] -> [] | x :: xs -> if p x then x :: filter p xs else filter p xs
let rec map f = function [] -> [] | x :: xs -> f x :: map f xs
let rec append list ys = match list with [] -> ys | x :: xs -> x :: append xs ys

let rec sort : int list -> int list = function
  | [] -> []
  | x :: xs -> append (sort (filter (fun y -> y < x) xs)) (x :: sort (filter (fun y -> y >= x) xs))

let rec upto a b = if a > b then [] else a :: upto (a + 1) b
let rec hash list h = match list with [] -> h | x :: xs -> hash xs (((h * 31) + x) mod 1000000007)

let rec rounds i t =
  let scatter x = ((x * x * 7919) + (i * x)) mod 100003 in
  if i = 0 then t else rounds (i - 1) (hash (sort (map scatter (upto 1 5000))) t)

let main n = rounds n 0

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
