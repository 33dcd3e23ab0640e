(* The same program as interpreter.lam. *)
type term =
  | Var of int
  | Lam of term
  | App of term * term
  | Num of int
  | Add of term * term
  | Sub of term * term
  | Less of term * term
  | If of term * term * term
  | Fix of term

type value = Int of int | Closure of term * value list | Rec of term * value list

let rec lookup n = function
  | v :: env -> if n = 0 then v else lookup (n - 1) env
  | [] -> assert false

let int = function Int n -> n | _ -> assert false

let rec eval term env =
  match term with
  | Var i -> lookup i env
  | Lam b -> Closure (b, env)
  | App (f, a) ->
    let f = eval f env in
    apply f (eval a env)
  | Num n -> Int n
  | Add (a, b) -> Int (int (eval a env) + int (eval b env))
  | Sub (a, b) -> Int (int (eval a env) - int (eval b env))
  | Less (a, b) -> Int (if int (eval a env) < int (eval b env) then 1 else 0)
  | If (c, t, e) -> if int (eval c env) <> 0 then eval t env else eval e env
  | Fix b -> Rec (b, env)

and apply f v =
  match f with
  | Closure (b, env) -> eval b (v :: env)
  | Rec (b, env) -> eval b (v :: f :: env)
  | Int _ -> assert false

let back k = App (Var 1, Sub (Var 0, Num k))
let fib = Fix (If (Less (Var 0, Num 2), Var 0, Add (back 1, back 2)))
let main n = int (eval (App (fib, Num n)) [])

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
