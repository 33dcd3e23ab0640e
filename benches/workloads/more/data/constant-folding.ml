(* The same program as constant-folding.lam. *)
type expr = Var of int | Val of int | Add of expr * expr | Mul of expr * expr

let rec mk n v =
  if n = 0 then if v = 0 then Var 1 else Val v
  else Add (mk (n - 1) (v + 1), mk (n - 1) (if v > 0 then v - 1 else 0))

let rec append_add a c = match a with Add (a, b) -> Add (a, append_add b c) | _ -> Add (a, c)
let rec append_mul a c = match a with Mul (a, b) -> Mul (a, append_mul b c) | _ -> Mul (a, c)

let rec reassoc = function
  | Add (a, b) -> append_add (reassoc a) (reassoc b)
  | Mul (a, b) -> append_mul (reassoc a) (reassoc b)
  | e -> e

let rec fold = function
  | Add (a, b) -> (
    match fold a, fold b with
    | Val x, Val y -> Val (x + y)
    | Val x, Add (e, Val y) -> Add (Val (x + y), e)
    | Val x, Add (Val y, e) -> Add (Val (x + y), e)
    | p, q -> Add (p, q))
  | Mul (a, b) -> (match fold a, fold b with Val x, Val y -> Val (x * y) | p, q -> Mul (p, q))
  | e -> e

let rec eval = function
  | Var _ -> 0
  | Val v -> v
  | Add (a, b) -> eval a + eval b
  | Mul (a, b) -> eval a * eval b

let rec rounds i t =
  if i = 0 then t
  else
    let e = mk 14 (i mod 3) in
    rounds (i - 1) (t + eval e + eval (fold (reassoc e)))

let main n = rounds n 0

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
