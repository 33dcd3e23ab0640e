(* The same program as huffman.lam. *)
type code = Symbol of int | Fork of code * code
type heap = Empty | Heap of int * code * heap list
type 'a table = Nothing | Entry of 'a table * int * 'a * 'a table

let merge a b =
  match a, b with
  | Empty, h | h, Empty -> h
  | Heap (v, c, xs), Heap (w, d, ys) -> if v <= w then Heap (v, c, b :: xs) else Heap (w, d, a :: ys)

let rec pairs = function [] -> Empty | [ h ] -> h | a :: b :: rest -> merge (merge a b) (pairs rest)

let rec bump k = function
  | Nothing -> Entry (Nothing, k, 1, Nothing)
  | Entry (l, j, v, r) ->
    if k = j then Entry (l, j, v + 1, r)
    else if k < j then Entry (bump k l, j, v, r)
    else Entry (l, j, v, bump k r)

let rec put k x = function
  | Nothing -> Entry (Nothing, k, x, Nothing)
  | Entry (l, j, v, r) ->
    if k = j then Entry (l, j, x, r)
    else if k < j then Entry (put k x l, j, v, r)
    else Entry (l, j, v, put k x r)

let rec get k = function
  | Nothing -> []
  | Entry (l, j, v, r) -> if k = j then v else if k < j then get k l else get k r

let rec count xs t = match xs with [] -> t | x :: xs -> count xs (bump x t)

let rec heap_of t h =
  match t with
  | Nothing -> h
  | Entry (l, k, v, r) -> heap_of l (heap_of r (merge (Heap (v, Symbol k, [])) h))

let rec build = function
  | Empty -> assert false
  | Heap (v, c, xs) -> (
    match pairs xs with
    | Empty -> c
    | Heap (w, d, ys) -> build (merge (Heap (v + w, Fork (c, d), [])) (pairs ys)))

let rec codes c path t =
  match c with Symbol s -> put s path t | Fork (a, b) -> codes a (0 :: path) (codes b (1 :: path) t)

let rec depths c d = match c with Symbol _ -> d | Fork (a, b) -> depths a (d + 1) + depths b (d + 1)

let rec onto xs ys = match xs with [] -> ys | x :: xs -> onto xs (x :: ys)

let rec encode t xs bits = match xs with [] -> bits | x :: xs -> encode t xs (onto (get x t) bits)

let rec decode root c bits hash =
  match c, bits with
  | Symbol s, _ -> decode root root bits (((hash * 31) + s) mod 1000000007)
  | _, [] -> hash
  | Fork (a, b), bit :: bits -> decode root (if bit = 0 then a else b) bits hash

let rec message n seed xs =
  if n = 0 then xs
  else message (n - 1) (seed * 48271 mod 2147483647) ((seed mod 40 * (seed / 40 mod 40)) :: xs)

let round i =
  let text = message 3000 ((i * 7919) + 1) [] in
  let code = build (heap_of (count text Nothing) Empty) in
  decode code code (encode (codes code [] Nothing) text []) (depths code 0)

let rec rounds i hash = if i = 0 then hash else rounds (i - 1) (((hash * 131) + round i) mod 1000000007)

let () = Printf.printf "%d\n" (rounds (int_of_string Sys.argv.(1)) 0)
