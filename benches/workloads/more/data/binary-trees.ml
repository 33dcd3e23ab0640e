(* The same program as binary-trees.lam. *)
type tree = Leaf | Node of tree * tree

let rec make d = if d = 0 then Node (Leaf, Leaf) else Node (make (d - 1), make (d - 1))
let rec check = function Leaf -> 0 | Node (l, r) -> 1 + check l + check r
let rec many i d t = if i = 0 then t else many (i - 1) d (t + check (make d))
let rec pow k = if k = 0 then 1 else 2 * pow (k - 1)
let rec depths d n t = if d > n then t else depths (d + 4) n (many (pow (n - d + 4)) d t)

let main n =
  let long = make n in
  let total = depths 4 n 0 in
  total + check long

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
