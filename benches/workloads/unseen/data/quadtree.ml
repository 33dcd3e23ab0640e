(* The same program as quadtree.lam. *)
type particle = Particle of int * int * int * int
type tree = Empty | Leaf of int * int * int | Quad of tree * tree * tree * tree
type box = Box of int * int * int * int

let side = 4096
let reach = 60

(* A tree covers the square of the given size whose lower left corner is at (ox, oy). *)
let rec insert (x : int) (y : int) n ox oy size = function
  | Empty -> Leaf (x, y, n)
  | Leaf (px, py, m) ->
      if x = px && y = py then Leaf (x, y, n + m)
      else insert x y n ox oy size (insert px py m ox oy size (Quad (Empty, Empty, Empty, Empty)))
  | Quad (sw, se, nw, ne) ->
      let half = size / 2 in
      let mx = ox + half and my = oy + half in
      if y < my then
        if x < mx then Quad (insert x y n ox oy half sw, se, nw, ne)
        else Quad (sw, insert x y n mx oy half se, nw, ne)
      else if x < mx then Quad (sw, se, insert x y n ox my half nw, ne)
      else Quad (sw, se, nw, insert x y n mx my half ne)

let overlaps (Box (left, bottom, right, top)) (x : int) (y : int) size =
  x <= right && left < x + size && y <= top && bottom < y + size

let rec count box ox oy size = function
  | Empty -> 0
  | Leaf (x, y, n) -> if overlaps box x y 1 then n else 0
  | Quad (sw, se, nw, ne) ->
      if overlaps box ox oy size then
        let half = size / 2 in
        let mx = ox + half and my = oy + half in
        count box ox oy half sw + count box mx oy half se
        + count box ox my half nw + count box mx my half ne
      else 0

let rec map f = function [] -> [] | x :: xs -> f x :: map f xs

let rec foldl f acc = function [] -> acc | x :: xs -> foldl f (f acc x) xs

let bounce p v = if p + v < 0 || p + v >= side then (p, -v) else (p + v, v)

let move (Particle (x, y, dx, dy)) =
  let nx, ndx = bounce x dx in
  let ny, ndy = bounce y dy in
  Particle (nx, ny, ndx, ndy)

let pairs particles =
  let tree = foldl (fun t (Particle (x, y, _, _)) -> insert x y 1 0 0 side t) Empty particles in
  let near (Particle (x, y, _, _)) =
    count (Box (x - reach, y - reach, x + reach, y + reach)) 0 0 side tree - 1
  in
  foldl (fun sum p -> sum + near p) 0 particles / 2

let next seed = seed * 48271 mod 2147483647

let rec scatter k a =
  if k = 0 then []
  else
    let b = next a in
    Particle (a mod side, b mod side, (a mod 41) - 20, (b mod 41) - 20) :: scatter (k - 1) (next b)

let rec steps k particles total =
  if k = 0 then total else steps (k - 1) (map move particles) (total + pairs particles)

let () = Printf.printf "%d\n" (steps (int_of_string Sys.argv.(1)) (scatter 2000 2024) 0)
