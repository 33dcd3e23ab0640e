(* The same program as merge-sort.lam. *)
let rec merge (a : int list) b =
  match a, b with
  | [], ys -> ys
  | xs, [] -> xs
  | x :: xs, y :: ys -> if x <= y then x :: merge xs b else y :: merge a ys

let rec split = function
  | [] -> [], []
  | [ x ] -> [ x ], []
  | x :: y :: rest ->
    let a, b = split rest in
    x :: a, y :: b

let rec sort = function
  | [] -> []
  | [ x ] -> [ x ]
  | xs ->
    let a, b = split xs in
    merge (sort a) (sort b)

let rec randoms n seed =
  if n = 0 then [] else (seed mod 100000) :: randoms (n - 1) (seed * 48271 mod 2147483647)

let rec hash list h = match list with [] -> h | x :: xs -> hash xs (((h * 31) + x) mod 1000000007)
let rec rounds i t = if i = 0 then t else rounds (i - 1) (hash (sort (randoms 20000 i)) t)
let main n = rounds n 0

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
