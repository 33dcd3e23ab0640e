(* The same program as rewriting.lam. *)
type term = Var of int | Fun of int * term list

let unit = Fun (0, [])
let inv a = Fun (1, [ a ])
let mul a b = Fun (2, [ a; b ])

let rules =
  let x = Var 0 and y = Var 1 and z = Var 2 in
  [ (mul unit x, x); (mul x unit, x); (mul (inv x) x, unit); (mul x (inv x), unit);
    (inv unit, unit); (inv (inv x), x); (mul (mul x y) z, mul x (mul y z));
    (mul (inv x) (mul x y), y); (mul x (mul (inv x) y), y); (inv (mul x y), mul (inv y) (inv x)) ]

let rec map f = function [] -> [] | x :: xs -> f x :: map f xs

let rec lookup (v : int) = function [] -> None | (w, t) :: rest -> if v = w then Some t else lookup v rest

let rec equal s t =
  match s, t with
  | Var v, Var w -> v = w
  | Fun (f, ss), Fun (g, ts) -> f = g && equal_all ss ts
  | _ -> false

and equal_all ss ts =
  match ss, ts with
  | [], [] -> true
  | s :: ss, t :: ts -> equal s t && equal_all ss ts
  | _ -> false

let rec match_term env p t =
  match p, t with
  | Var v, _ -> (
      match lookup v env with
      | None -> Some ((v, t) :: env)
      | Some s -> if equal s t then Some env else None)
  | Fun (f, ps), Fun (g, ts) when f = g -> match_all env ps ts
  | _ -> None

and match_all env ps ts =
  match ps, ts with
  | [], [] -> Some env
  | p :: ps, t :: ts -> (match match_term env p t with None -> None | Some more -> match_all more ps ts)
  | _ -> None

(* The terms in env are in normal form already. *)
let rec reduce env = function
  | Var v -> (match lookup v env with None -> Var v | Some t -> t)
  | Fun (f, ts) -> rewrite (Fun (f, map (reduce env) ts)) rules

and rewrite t = function
  | [] -> t
  | (left, right) :: rest -> (match match_term [] left t with None -> rewrite t rest | Some env -> reduce env right)

let next seed = seed * 48271 mod 2147483647

let rec random depth seed =
  if depth = 0 then (Var (seed mod 3), next seed)
  else
    let a, after = random (depth - 1) (next seed) in
    if seed mod 4 = 0 then (inv a, after)
    else let b, last = random (depth - 1) after in (mul a b, last)

let rec size = function Var _ -> 1 | Fun (_, ts) -> 1 + size_all ts
and size_all = function [] -> 0 | t :: ts -> size t + size_all ts

let rec rounds k seed total =
  if k = 0 then total
  else let t, after = random 7 seed in rounds (k - 1) after (total + size (reduce [] t))

let () = Printf.printf "%d\n" (rounds (int_of_string Sys.argv.(1)) 2024 0)
