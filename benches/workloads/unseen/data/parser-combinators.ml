(* The same program as parser-combinators.lam. *)
type token = Digit of int | Comma | Colon | OpenList | CloseList | OpenRecord | CloseRecord
type value = Number of int | List of value list | Record of (int * value) list
type 'a reply = Failed | Parsed of 'a * token list

let pure v input = Parsed (v, input)

let bind p f input = match p input with Failed -> Failed | Parsed (v, rest) -> f v rest

let or_else p q input = match p input with Failed -> q input | reply -> reply

let mapped f p = bind p (fun v -> pure (f v))

let rec many p input = or_else (some p) (pure []) input
and some p input = bind p (fun x -> mapped (fun xs -> x :: xs) (many p)) input

let separated p sep = bind p (fun x -> mapped (fun xs -> x :: xs) (many (bind sep (fun _ -> p))))
let between before after p = bind before (fun _ -> bind p (fun v -> mapped (fun _ -> v) after))

let same s t =
  match s, t with
  | Comma, Comma | Colon, Colon | OpenList, OpenList | CloseList, CloseList
  | OpenRecord, OpenRecord | CloseRecord, CloseRecord -> true
  | _ -> false

let symbol s = function t :: rest when same s t -> Parsed ((), rest) | _ -> Failed

let digit = function Digit d :: rest -> Parsed (d, rest) | _ -> Failed

let rec foldl f acc = function [] -> acc | x :: xs -> foldl f (f acc x) xs

let natural = mapped (foldl (fun n d -> (n * 10) + d) 0) (some digit)
let enclosed before after p = between (symbol before) (symbol after) (separated p (symbol Comma))

let rec value input = or_else (mapped (fun n -> Number n) natural) (or_else list record) input
and list input = mapped (fun items -> List items) (enclosed OpenList CloseList value) input
and record input = mapped (fun fields -> Record fields) (enclosed OpenRecord CloseRecord field) input
and field input =
  bind natural (fun key -> bind (symbol Colon) (fun _ -> mapped (fun v -> (key, v)) value)) input

let rec digits n rest = if n < 10 then Digit n :: rest else digits (n / 10) (Digit (n mod 10) :: rest)

let rec commas item i rest = if i = 1 then item 1 rest else item i (Comma :: commas item (i - 1) rest)

let rec document depth seed rest =
  if depth = 0 then digits seed rest
  else
    let item i more = document (depth - 1) (((seed * 75) + (i * 74)) mod 65537) more in
    let entry i more = digits ((seed mod 100) + i) (Colon :: item i more) in
    if seed mod 3 = 0 then OpenRecord :: commas entry ((seed mod 4) + 1) (CloseRecord :: rest)
    else OpenList :: commas item ((seed mod 5) + 1) (CloseList :: rest)

let mix h n = ((h * 31) + n) mod 1000000007

let rec checksum h = function
  | Number n -> mix h n
  | List items -> foldl checksum (mix h 1) items
  | Record fields -> foldl (fun acc (key, v) -> checksum (mix acc key) v) (mix h 2) fields

let rec rounds k h =
  if k = 0 then h
  else
    match value (document 5 k []) with
    | Parsed (v, []) -> rounds (k - 1) (checksum h v)
    | _ -> -1

let () = Printf.printf "%d\n" (rounds (int_of_string Sys.argv.(1)) 0)
