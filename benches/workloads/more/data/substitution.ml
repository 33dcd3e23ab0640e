(* The same program as substitution.lam. *)
type term = Var of int | Lam of term | App of term * term

let rec shift d c = function
  | Var i -> if i >= c then Var (i + d) else Var i
  | Lam b -> Lam (shift d (c + 1) b)
  | App (f, a) -> App (shift d c f, shift d c a)

let rec subst j s = function
  | Var i -> if i = j then shift j 0 s else if i > j then Var (i - 1) else Var i
  | Lam b -> Lam (subst (j + 1) s b)
  | App (f, a) -> App (subst j s f, subst j s a)

let rec whnf = function
  | App (f, a) -> (match whnf f with Lam b -> whnf (subst 0 a b) | g -> App (g, a))
  | t -> t

let rec nf t = match whnf t with Lam b -> Lam (nf b) | App (f, a) -> App (nf f, nf a) | v -> v
let rec size = function Var _ -> 1 | Lam b -> 1 + size b | App (f, a) -> 1 + size f + size a

let church n =
  let rec go k = if k = 0 then Var 0 else App (Var 1, go (k - 1)) in
  Lam (Lam (go n))

let step = Lam (Lam (App (Var 0, App (Var 1, Var 3))))
let pred = Lam (Lam (Lam (App (App (App (Var 2, step), Lam (Var 1)), Lam (Var 0)))))
let difference k = App (App (church k, pred), App (church 3, church 4))
let rec rounds i t = if i = 0 then t else rounds (i - 1) (t + size (nf (difference (10 + (i mod 7)))))
let main n = rounds n 0

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
