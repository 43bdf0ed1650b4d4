;; The loops that touch every value. After a change, `node scripts/kernels.ts` writes kernels.json again.
;;
;; Arguments are addresses and lengths in bytes. A loop may read and write up to 32 bytes past the end of an array.
(module
  (memory (export "memory") 1)

  ;; to[i] = from[i] - from[i - distance], in lanes whose top bits are set in $top. Keeping those bits apart
  ;; stops borrows between lanes.
  (func (export "difference") (param $from i32) (param $to i32) (param $length i32) (param $distance i32) (param $top i32)
    (local $end i32) (local $tops v128) (local $a v128) (local $b v128)
    (local.set $end (i32.add (local.get $from) (local.get $length)))
    (local.set $tops (i32x4.splat (local.get $top)))
    (loop $next
      (local.set $a (v128.load (local.get $from)))
      (local.set $b (v128.load (i32.sub (local.get $from) (local.get $distance))))
      (v128.store (local.get $to)
        (v128.xor
          (i32x4.sub (v128.or (local.get $a) (local.get $tops)) (v128.andnot (local.get $b) (local.get $tops)))
          (v128.andnot (local.get $tops) (v128.xor (local.get $a) (local.get $b)))))
      (local.set $to (i32.add (local.get $to) (i32.const 16)))
      (br_if $next (i32.lt_u (local.tee $from (i32.add (local.get $from) (i32.const 16))) (local.get $end)))))

  ;; to[i] = from[i] + to[i - distance]. Where the distance is under 16, only that much of each result is right, so
  ;; the next one starts there.
  (func (export "accumulate") (param $from i32) (param $to i32) (param $length i32) (param $distance i32) (param $top i32)
    (local $end i32) (local $step i32) (local $tops v128) (local $a v128) (local $b v128)
    (local.set $end (i32.add (local.get $from) (local.get $length)))
    (local.set $step (select (local.get $distance) (i32.const 16) (i32.lt_u (local.get $distance) (i32.const 16))))
    (local.set $tops (i32x4.splat (local.get $top)))
    (loop $next
      (local.set $a (v128.load (local.get $from)))
      (local.set $b (v128.load (i32.sub (local.get $to) (local.get $distance))))
      (v128.store (local.get $to)
        (v128.xor
          (i32x4.add (v128.andnot (local.get $a) (local.get $tops)) (v128.andnot (local.get $b) (local.get $tops)))
          (v128.and (local.get $tops) (v128.xor (local.get $a) (local.get $b)))))
      (local.set $to (i32.add (local.get $to) (local.get $step)))
      (br_if $next (i32.lt_u (local.tee $from (i32.add (local.get $from) (local.get $step))) (local.get $end)))))

  ;; Takes bytes in turn from the two halves of $from.
  (func (export "zip") (param $from i32) (param $to i32) (param $half i32)
    (local $end i32) (local $a v128) (local $b v128)
    (local.set $end (i32.add (local.get $from) (local.get $half)))
    (loop $next
      (local.set $a (v128.load (local.get $from)))
      (local.set $b (v128.load (i32.add (local.get $from) (local.get $half))))
      (v128.store (local.get $to) (i8x16.shuffle 0 16 1 17 2 18 3 19 4 20 5 21 6 22 7 23 (local.get $a) (local.get $b)))
      (v128.store offset=16 (local.get $to)
        (i8x16.shuffle 8 24 9 25 10 26 11 27 12 28 13 29 14 30 15 31 (local.get $a) (local.get $b)))
      (local.set $to (i32.add (local.get $to) (i32.const 32)))
      (br_if $next (i32.lt_u (local.tee $from (i32.add (local.get $from) (i32.const 16))) (local.get $end)))))

  ;; Takes every second byte of $from.
  (func (export "alternate") (param $from i32) (param $to i32) (param $length i32)
    (local $end i32)
    (local.set $end (i32.add (local.get $to) (local.get $length)))
    (loop $next
      (v128.store (local.get $to)
        (i8x16.shuffle 0 2 4 6 8 10 12 14 16 18 20 22 24 26 28 30
          (v128.load (local.get $from)) (v128.load offset=16 (local.get $from))))
      (local.set $from (i32.add (local.get $from) (i32.const 32)))
      (br_if $next (i32.lt_u (local.tee $to (i32.add (local.get $to) (i32.const 16))) (local.get $end)))))

  ;; Masks and scales float64 numbers, of which a cell has $stride bytes. For each two steps, $rules has two each of
  ;; scale, offset, missing code, lowest and highest valid number, and 1 to round to float32.
  (func (export "unpack") (param $from i32) (param $to i32) (param $length i32) (param $stride i32) (param $rules i32)
    (local $step i32) (local $at i32) (local $stored v128) (local $value v128)
    (local $scale v128) (local $offset v128) (local $code v128) (local $low v128) (local $high v128) (local $round v128)
    (loop $steps
      (local.set $scale (v128.load (local.get $rules)))
      (local.set $offset (v128.load offset=16 (local.get $rules)))
      (local.set $code (v128.load offset=32 (local.get $rules)))
      (local.set $low (v128.load offset=48 (local.get $rules)))
      (local.set $high (v128.load offset=64 (local.get $rules)))
      (local.set $round (f64x2.eq (v128.load offset=80 (local.get $rules)) (v128.const f64x2 1 1)))
      (local.set $at (local.get $step))
      (loop $cells
        (local.set $stored (v128.load (i32.add (local.get $from) (local.get $at))))
        (local.set $value (f64x2.add (f64x2.mul (local.get $stored) (local.get $scale)) (local.get $offset)))
        (v128.store (i32.add (local.get $to) (local.get $at))
          (v128.bitselect
            (v128.const f64x2 nan nan)
            (v128.bitselect
              (f64x2.promote_low_f32x4 (f32x4.demote_f64x2_zero (local.get $value))) (local.get $value) (local.get $round))
            (v128.or
              (f64x2.eq (local.get $stored) (local.get $code))
              (v128.or (f64x2.lt (local.get $stored) (local.get $low)) (f64x2.gt (local.get $stored) (local.get $high))))))
        (br_if $cells (i32.lt_u (local.tee $at (i32.add (local.get $at) (local.get $stride))) (local.get $length))))
      (local.set $rules (i32.add (local.get $rules) (i32.const 96)))
      (br_if $steps (i32.lt_u (local.tee $step (i32.add (local.get $step) (i32.const 16))) (local.get $stride)))))

  ;; As "total", for the count and the sum alone.
  (func (export "sum") (param $from i32) (param $to i32) (param $length i32) (param $stride i32) (param $fraction f64)
    (local $step i32) (local $at i32) (local $value v128) (local $valid v128) (local $count v128) (local $sum v128)
    (loop $steps
      (local.set $count (local.tee $sum (v128.const f64x2 0 0)))
      (local.set $at (local.get $step))
      (loop $cells
        (local.set $value (v128.load (i32.add (local.get $from) (local.get $at))))
        (local.set $valid (f64x2.eq (local.get $value) (local.get $value)))
        (local.set $count (f64x2.add (local.get $count) (v128.and (v128.const f64x2 1 1) (local.get $valid))))
        (local.set $sum (f64x2.add (local.get $sum) (v128.and (local.get $value) (local.get $valid))))
        (br_if $cells (i32.lt_u (local.tee $at (i32.add (local.get $at) (local.get $stride))) (local.get $length))))
      (v128.store (local.get $to)
        (f64x2.add (v128.load (local.get $to)) (f64x2.mul (local.get $count) (f64x2.splat (local.get $fraction)))))
      (v128.store offset=16 (local.get $to)
        (f64x2.add (v128.load offset=16 (local.get $to)) (f64x2.mul (local.get $sum) (f64x2.splat (local.get $fraction)))))
      (local.set $to (i32.add (local.get $to) (i32.const 128)))
      (br_if $steps (i32.lt_u (local.tee $step (i32.add (local.get $step) (i32.const 16))) (local.get $stride)))))

  ;; Adds the values that are not NaN to totals. A cell has $stride bytes of values and one weight. For each two steps
  ;; $to has two each of count, sum, min, max, pivot (the first value), and the sums of weight,
  ;; weight × (value − pivot) and weight × (value − pivot)².
  (func (export "total")
    (param $from i32) (param $to i32) (param $length i32) (param $stride i32) (param $weights i32) (param $fraction f64)
    (local $step i32) (local $at i32) (local $weightAt i32)
    (local $value v128) (local $valid v128) (local $change v128) (local $weighted v128)
    (local $count v128) (local $sum v128) (local $min v128) (local $max v128)
    (local $pivot v128) (local $weight v128) (local $first v128) (local $second v128)
    (loop $steps
      (local.set $count (local.tee $sum (v128.const f64x2 0 0)))
      (local.set $min (v128.load offset=32 (local.get $to)))
      (local.set $max (v128.load offset=48 (local.get $to)))
      (local.set $pivot (v128.load offset=64 (local.get $to)))
      (local.set $weight (v128.load offset=80 (local.get $to)))
      (local.set $first (v128.load offset=96 (local.get $to)))
      (local.set $second (v128.load offset=112 (local.get $to)))
      (local.set $at (local.get $step))
      (local.set $weightAt (local.get $weights))
      (loop $cells
        (local.set $value (v128.load (i32.add (local.get $from) (local.get $at))))
        (local.set $valid (f64x2.eq (local.get $value) (local.get $value)))
        (local.set $count (f64x2.add (local.get $count) (v128.and (v128.const f64x2 1 1) (local.get $valid))))
        (local.set $sum (f64x2.add (local.get $sum) (v128.and (local.get $value) (local.get $valid))))
        (local.set $min (f64x2.pmin (local.get $min) (local.get $value)))
        (local.set $max (f64x2.pmax (local.get $max) (local.get $value)))
        (local.set $pivot
          (v128.bitselect (local.get $pivot) (local.get $value) (f64x2.eq (local.get $pivot) (local.get $pivot))))
        (local.set $change (v128.and (f64x2.sub (local.get $value) (local.get $pivot)) (local.get $valid)))
        (local.set $weighted (v128.and (v128.load64_splat (local.get $weightAt)) (local.get $valid)))
        (local.set $weight (f64x2.add (local.get $weight) (local.get $weighted)))
        (local.set $weighted (f64x2.mul (local.get $weighted) (local.get $change)))
        (local.set $first (f64x2.add (local.get $first) (local.get $weighted)))
        (local.set $second (f64x2.add (local.get $second) (f64x2.mul (local.get $weighted) (local.get $change))))
        (local.set $weightAt (i32.add (local.get $weightAt) (i32.const 8)))
        (br_if $cells (i32.lt_u (local.tee $at (i32.add (local.get $at) (local.get $stride))) (local.get $length))))
      (v128.store (local.get $to)
        (f64x2.add (v128.load (local.get $to)) (f64x2.mul (local.get $count) (f64x2.splat (local.get $fraction)))))
      (v128.store offset=16 (local.get $to)
        (f64x2.add (v128.load offset=16 (local.get $to)) (f64x2.mul (local.get $sum) (f64x2.splat (local.get $fraction)))))
      (v128.store offset=32 (local.get $to) (local.get $min))
      (v128.store offset=48 (local.get $to) (local.get $max))
      (v128.store offset=64 (local.get $to) (local.get $pivot))
      (v128.store offset=80 (local.get $to) (local.get $weight))
      (v128.store offset=96 (local.get $to) (local.get $first))
      (v128.store offset=112 (local.get $to) (local.get $second))
      (local.set $to (i32.add (local.get $to) (i32.const 128)))
      (br_if $steps (i32.lt_u (local.tee $step (i32.add (local.get $step) (i32.const 16))) (local.get $stride))))))
