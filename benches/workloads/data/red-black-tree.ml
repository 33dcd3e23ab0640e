(* The same program as red-black-tree.lam. *)
type colour = Red | Black
type tree = Leaf | Node of colour * tree * int * tree

let balance colour left key right =
  match colour, left, key, right with
  | Black, Node (Red, Node (Red, a, x, b), y, c), z, d
  | Black, Node (Red, a, x, Node (Red, b, y, c)), z, d
  | Black, a, x, Node (Red, Node (Red, b, y, c), z, d)
  | Black, a, x, Node (Red, b, y, Node (Red, c, z, d)) ->
    Node (Red, Node (Black, a, x, b), y, Node (Black, c, z, d))
  | _ -> Node (colour, left, key, right)

let rec add x tree =
  match tree with
  | Leaf -> Node (Red, Leaf, x, Leaf)
  | Node (colour, left, key, right) ->
    if x < key then balance colour (add x left) key right
    else if x > key then balance colour left key (add x right)
    else tree

let blacken = function
  | Leaf -> Leaf
  | Node (_, left, key, right) -> Node (Black, left, key, right)

let rec member x = function
  | Leaf -> false
  | Node (_, left, key, right) ->
    if x < key then member x left else if x > key then member x right else true

let next seed = seed * 48271 mod 2147483647

let rec fill n seed tree =
  if n = 0 then tree else fill (n - 1) (next seed) (blacken (add (seed mod 1000000) tree))

let rec hits n seed tree found =
  if n = 0 then found
  else hits (n - 1) (next seed) tree (if member (seed mod 1000000) tree then found + 1 else found)

let () =
  let n = int_of_string Sys.argv.(1) in
  Printf.printf "%d\n" (hits n 99 (fill n 12345 Leaf) 0)
