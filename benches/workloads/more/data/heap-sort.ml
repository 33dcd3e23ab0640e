(* The same program as heap-sort.lam. *)
type heap = Empty | Node of int * int * heap * heap

let rank = function Empty -> 0 | Node (r, _, _, _) -> r

let make x a b =
  if rank a >= rank b then Node (rank b + 1, x, a, b) else Node (rank a + 1, x, b, a)

let rec merge a b =
  match a, b with
  | Empty, h | h, Empty -> h
  | Node (_, x, l, r), Node (_, y, m, s) ->
    if x <= y then make x l (merge r b) else make y m (merge a s)

let rec fill n seed h =
  if n = 0 then h
  else
    fill (n - 1) (seed * 48271 mod 2147483647) (merge (Node (1, seed mod 1000000, Empty, Empty)) h)

let rec drain h t =
  match h with
  | Empty -> t
  | Node (_, x, l, r) -> drain (merge l r) (((t * 31) + x) mod 1000000007)

let rec rounds i t = if i = 0 then t else rounds (i - 1) (drain (fill 20000 i Empty) t)
let main n = rounds n 0

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
