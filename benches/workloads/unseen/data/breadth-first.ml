(* The same program as breadth-first.lam. *)
type 'a trie = Empty | Branch of 'a option * 'a trie * 'a trie
type 'a queue = Queue of 'a list * 'a list

let rec find key = function
  | Empty -> None
  | Branch (entry, _, _) when key = 0 -> entry
  | Branch (_, even, odd) -> if key mod 2 = 0 then find (key / 2) even else find (key / 2) odd

let rec store key v = function
  | Empty -> store key v (Branch (None, Empty, Empty))
  | Branch (_, even, odd) when key = 0 -> Branch (Some v, even, odd)
  | Branch (entry, even, odd) ->
      if key mod 2 = 0 then Branch (entry, store (key / 2) v even, odd)
      else Branch (entry, even, store (key / 2) v odd)

let rec fold f acc = function
  | Empty -> acc
  | Branch (None, even, odd) -> fold f (fold f acc even) odd
  | Branch (Some v, even, odd) -> fold f (fold f (f acc v) even) odd

let rec reverse_onto xs acc = match xs with [] -> acc | x :: xs -> reverse_onto xs (x :: acc)

let push x (Queue (front, back)) = Queue (front, x :: back)

let rec pop = function
  | Queue ([], []) -> None
  | Queue ([], back) -> pop (Queue (reverse_onto back [], []))
  | Queue (x :: front, back) -> Some (x, Queue (front, back))

let vertices = 5003

let edges v = [ (v + 1) mod vertices; ((v * 7) + 3) mod vertices; ((v * v) + 11) mod vertices ]

let rec build v graph = if v = vertices then graph else build (v + 1) (store v (edges v) graph)

let neighbours v graph = match find v graph with None -> [] | Some ws -> ws

let rec search graph seen queue =
  match pop queue with
  | None -> seen
  | Some ((v, d), rest) -> visit graph (d + 1) (neighbours v graph) seen rest

and visit graph d ws seen queue =
  match ws with
  | [] -> search graph seen queue
  | w :: ws -> (
      match find w seen with
      | Some _ -> visit graph d ws seen queue
      | None -> visit graph d ws (store w d seen) (push (w, d) queue))

let distances graph v = search graph (store v 0 Empty) (Queue ([ (v, 0) ], []))

let rec rounds graph k total =
  if k = 0 then total
  else rounds graph (k - 1) (fold ( + ) total (distances graph (k * 31 mod vertices)))

let () = Printf.printf "%d\n" (rounds (build 0 Empty) (int_of_string Sys.argv.(1)) 0)
