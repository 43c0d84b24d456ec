// Package sieve writes classic BPF programs that tell frames apart. The kernel
// runs those in sockets and tc filters without any privilege for BPF.
package sieve

import (
	"math"
	"slices"

	"golang.org/x/net/bpf"
)

// Condition is a question about a frame. It writes its instructions in front of
// those that exist, and returns where they start.
type Condition func(p *program, yes, no place) place

// program is written backwards, since every jump goes forward.
type program []bpf.Instruction

// place counts instructions from the end of the program.
type place int

func (p *program) prepend(instruction bpf.Instruction) place {
	*p = append(*p, instruction)
	return place(len(*p))
}

func (p *program) jump(test bpf.JumpTest, value uint32, yes, no place) place {
	skip := func(to place) uint8 {
		distance := len(*p) - int(to)
		if distance > math.MaxUint8 {
			panic("sieve: the program is too long")
		}
		return uint8(distance)
	}
	return p.prepend(bpf.JumpIf{Cond: test, Val: value, SkipTrue: skip(yes), SkipFalse: skip(no)})
}

// Program returns one of two values for each frame. A load beyond the frame's
// end would return zero, so a condition must check the length first.
func (c Condition) Program(ifTrue, ifFalse uint32) []bpf.Instruction {
	var p program
	no := p.prepend(bpf.RetConstant{Val: ifFalse})
	yes := p.prepend(bpf.RetConstant{Val: ifTrue})
	c(&p, yes, no)
	slices.Reverse(p)
	return p
}

// Compare tests what an instruction loads against each of some values, until one fits.
func Compare(load bpf.Instruction, test bpf.JumpTest, values ...uint32) Condition {
	return func(p *program, yes, no place) place {
		for _, value := range slices.Backward(values) {
			no = p.jump(test, value, yes, no)
		}
		return p.prepend(load)
	}
}

// Is holds if an instruction loads one of some values.
func Is[T ~uint8 | ~uint16 | ~uint32 | ~int](load bpf.Instruction, values ...T) Condition {
	wide := make([]uint32, len(values))
	for i, value := range values {
		wide[i] = uint32(value)
	}
	return Compare(load, bpf.JumpEqual, wide...)
}

// Not holds where c does not.
func Not(c Condition) Condition {
	return func(p *program, yes, no place) place { return c(p, no, yes) }
}

// All asks its conditions in order, until one fails. It needs at least one.
func All(conditions ...Condition) Condition {
	return func(p *program, yes, no place) place {
		for _, c := range slices.Backward(conditions) {
			yes = c(p, yes, no)
		}
		return yes
	}
}

// Any asks its conditions in order, until one holds. It needs at least one.
func Any(conditions ...Condition) Condition {
	return func(p *program, yes, no place) place {
		for _, c := range slices.Backward(conditions) {
			no = c(p, yes, no)
		}
		return no
	}
}

// Choose asks then if c holds, and else otherwise.
func Choose(c, then, otherwise Condition) Condition {
	return func(p *program, yes, no place) place {
		second := otherwise(p, yes, no)
		first := then(p, yes, no)
		return c(p, first, second)
	}
}
