(* The same program as countdown.lam. *)
type op = Add | Sub | Mul | Div
type expr = Val of int | App of op * expr * expr

let valid op (x : int) (y : int) =
  match op with
  | Add -> x <= y
  | Sub -> x > y
  | Mul -> x <> 1 && x <= y
  | Div -> y <> 1 && x mod y = 0

let apply op x y = match op with Add -> x + y | Sub -> x - y | Mul -> x * y | Div -> x / y

let rec map f = function [] -> [] | x :: xs -> f x :: map f xs

let rec concat_map f = function [] -> [] | x :: xs -> f x @ concat_map f xs

let rec foldl f acc = function [] -> acc | x :: xs -> foldl f (f acc x) xs

let rec subsets = function
  | [] -> [ [] ]
  | x :: xs -> let rest = subsets xs in rest @ map (fun ys -> x :: ys) rest

let rec interleave x = function
  | [] -> [ [ x ] ]
  | y :: ys -> (x :: y :: ys) :: map (fun zs -> y :: zs) (interleave x ys)

let rec permutations = function
  | [] -> [ [] ]
  | x :: xs -> concat_map (interleave x) (permutations xs)

let rec splits = function
  | [] | [ _ ] -> []
  | x :: xs -> ([ x ], xs) :: map (fun (ls, rs) -> (x :: ls, rs)) (splits xs)

let combine (l, x) (r, y) =
  concat_map
    (fun op -> if valid op x y then [ (App (op, l, r), apply op x y) ] else [])
    [ Add; Sub; Mul; Div ]

let rec results = function
  | [] -> []
  | [ n ] -> [ (Val n, n) ]
  | ns -> concat_map join (splits ns)

and join (ls, rs) =
  let rights = results rs in
  concat_map (fun l -> concat_map (combine l) rights) (results ls)

let solutions ns (target : int) =
  let hits choice = concat_map (fun (e, v) -> if v = target then [ e ] else []) (results choice) in
  concat_map hits (concat_map permutations (subsets ns))

let rec size = function Val _ -> 1 | App (_, l, r) -> 1 + size l + size r

let rec rounds k total =
  if k = 0 then total
  else
    let numbers = [ (k mod 3) + 1; (k mod 4) + 4; (k mod 5) + 8; 25; 50 ] in
    let found = solutions numbers (100 + (k * 37 mod 400)) in
    rounds (k - 1) (foldl (fun sum e -> sum + size e) total found)

let () = Printf.printf "%d\n" (rounds (int_of_string Sys.argv.(1)) 0)
