(* The same program as derivative.lam. *)
type formula =
  | Number of int
  | X
  | Sum of formula * formula
  | Product of formula * formula
  | Power of formula * int
  | Log of formula

let plus f g =
  match f, g with
  | Number a, Number b -> Number (a + b)
  | Number 0, g -> g
  | f, Number 0 -> f
  | f, g -> Sum (f, g)

let times f g =
  match f, g with
  | Number a, Number b -> Number (a * b)
  | Number 0, _ | _, Number 0 -> Number 0
  | Number 1, g -> g
  | f, Number 1 -> f
  | Number a, Product (Number b, g) -> Product (Number (a * b), g)
  | f, g -> Product (f, g)

let power f = function 0 -> Number 1 | 1 -> f | n -> Power (f, n)

let rec derive = function
  | Number _ -> Number 0
  | X -> Number 1
  | Sum (f, g) -> plus (derive f) (derive g)
  | Product (f, g) -> plus (times (derive f) g) (times f (derive g))
  | Power (f, n) -> times (times (Number n) (power f (n - 1))) (derive f)
  | Log f -> times (derive f) (power f (-1))

let rec size = function
  | Number _ | X -> 1
  | Sum (f, g) | Product (f, g) -> 1 + size f + size g
  | Power (f, _) | Log f -> 1 + size f

let rec nth n f = if n = 0 then f else nth (n - 1) (derive f)

let formula k =
  Product (Power (Sum (X, Number k), (k mod 5) + 2), Log (Sum (Product (X, X), Number k)))

let rec rounds k total = if k = 0 then total else rounds (k - 1) (total + size (nth 8 (formula k)))

let () = Printf.printf "%d\n" (rounds (int_of_string Sys.argv.(1)) 0)
