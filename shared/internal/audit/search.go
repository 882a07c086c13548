package audit

import (
	"cmp"
	"math"
	"slices"

	"poisonlab/shared/dataset"
)

// Stop says why a search ended.
type Stop string

// The reasons to stop.
const (
	Closed      Stop = "closed"      // the bounds are within the gap
	Unreachable Stop = "unreachable" // no budget suffices
	Stationary  Stop = "stationary"  // the target needs no poison
	Stalled     Stop = "stalled"     // it can go no further
	Halted      Stop = "halted"      // the caller, or the limit on rounds, ended it
)

// Bracket holds the least budget: Proof.Budget ≤ it ≤ Witness.Budget.
type Bracket struct {
	Proof   Proof
	Witness Witness
	Rounds  int
	Stopped Stop
}

// Options limit a search. The zero value runs until the gap is 1%.
type Options struct {
	// Gap is how far the upper bound may lie above the lower, as a share of it.
	Gap float64
	// Rounds is the most to take. Ending by it, unlike by Halt, is repeatable.
	Rounds int
	// Known is poison that may reach the target. It is checked like any other.
	Known dataset.Points
	// ProofOnly saves the work that could only improve the witness.
	ProofOnly bool
	// Halt is asked often. Once it says yes, the search returns what it has.
	Halt func() bool
	// Watch is shown the bracket after each round.
	Watch func(Bracket)
}

// vanishing is a budget too small to be worth bracketing.
const vanishing = 1e-9

// progressFactor is the least change in a bound that counts as progress.
const progressFactor = 1.001

type search struct {
	Options
	Bracket
}

// Search tightens the bracket. It is valid however the search ends.
func (p *Problem) Search(options Options) Bracket {
	s := &search{options, Bracket{Proof: p.unbounded(), Witness: noWitness()}}
	s.Gap = cmp.Or(s.Gap, 0.01)
	s.Options.Rounds = cmp.Or(s.Options.Rounds, math.MaxInt)
	if s.Halt == nil {
		s.Halt = func() bool { return false }
	}
	if p.stationary() {
		return Bracket{Witness: Witness{Residual: math.NaN()}, Stopped: Stationary}
	}
	s.offerWitness(p.check(s.Known))
	switch {
	case s.finished():
	case p.Outputs > 1:
		s.ascend(p)
	default:
		s.generateLevels(p, newFrame(p))
		s.searchNearer(p)
	}
	return s.Bracket
}

// searchNearer looks inside smaller boxes around the clean points. In a vast box
// the best poison lies so far out that rounding it to float32 spoils it, while
// poison much nearer costs hardly more.
func (s *search) searchNearer(p *Problem) {
	for _, times := range []float64{1000, 100, 10, 1} {
		if s.Stopped != Stalled || s.ProofOnly {
			return
		}
		if nearer, shrank := p.within(times); shrank {
			s.Stopped = ""
			s.generateLevels(p, newFrame(nearer))
		}
	}
}

// finished sets Stopped, if the search should stop.
func (s *search) finished() bool {
	switch {
	case math.IsInf(s.Proof.Budget, 1):
		s.Stopped = Unreachable
	case s.closes(s.Witness):
		s.Stopped = Closed
	case s.Bracket.Rounds >= s.Options.Rounds || s.Halt():
		s.Stopped = Halted
	}
	return s.Stopped != ""
}

func (s *search) closes(w Witness) bool { return w.Budget <= max((1+s.Gap)*s.Proof.Budget, vanishing) }

func (s *search) offerProof(proof Proof) {
	if proof.Budget > s.Proof.Budget {
		s.Proof = proof
	}
	// A witness below a proven bound owed its saving to the tolerance.
	if s.Witness.Budget < s.Proof.Budget {
		s.Witness = noWitness()
	}
}

func (s *search) offerWitness(w Witness) (taken bool) {
	taken = w.Budget < s.Witness.Budget && w.Budget >= s.Proof.Budget
	if taken {
		s.Witness = w
	}
	return taken
}

func (s *search) endRound() {
	s.Bracket.Rounds++
	if s.Watch != nil {
		s.Watch(s.Bracket)
	}
}

// generateLevels solves the programme on some levels, certifies its directions,
// and adds levels where those directions gain most. The frame's box may be a part
// of the problem's.
func (s *search) generateLevels(p *Problem, f *frame) {
	const patience = 3
	var used []level
	levels, idle := f.firstLevels(), 0
	for !s.finished() {
		before := s.Bracket
		found := newProgramme(f, levels).solve(s.Halt)
		peaks := s.tryDirection(p, f, found.sharp)
		if !found.cancels && found.rough != nil {
			peaks = append(peaks, s.tryDirection(p, f, found.rough)...)
		}
		witness, importance := f.witness(levels, found)
		if s.offerWitness(witness) {
			used = byImportance(levels, importance)
		}
		s.endRound()

		idle++
		if s.Proof.Budget > progressFactor*before.Proof.Budget || progressFactor*s.Witness.Budget < before.Witness.Budget {
			idle = 0
		}
		if idle > 0 { // the peaks alone are not helping, so look around the poison too
			peaks = append(peaks, byImportance(levels, importance)[:min(len(levels), 4)]...)
		}
		var grew bool
		levels, grew = f.refine(levels, importance, peaks)
		if !s.finished() && (!grew || idle > patience) {
			s.Stopped = Stalled
		}
	}
	s.simplify(f, used)
}

// tryDirection offers what some multipliers prove, and returns the levels of the
// frame that they favour most.
func (s *search) tryDirection(p *Problem, f *frame, multipliers []float64) []level {
	v := f.direction(multipliers)
	proof, peaks := f.certify(v)
	if f.Problem != p {
		proof = p.Certify(v)
	}
	s.offerProof(proof)
	return peaks
}

// simplify solves again with as few of the levels as will do. An interior-point
// method leaves a trace of mass on each, and shares it among all that tie.
func (s *search) simplify(f *frame, ranked []level) {
	if s.ProofOnly || math.IsInf(s.Witness.Budget, 1) {
		return
	}
	for count := 1; count < len(ranked) && !s.Halt(); count += (count + 2) / 3 {
		few := slices.Clip(ranked[:count])
		simple, _ := f.witness(few, newProgramme(f, few).solve(s.Halt))
		if simple.Budget >= s.Proof.Budget && simple.Budget <= progressFactor*s.Witness.Budget && s.closes(simple) == s.closes(s.Witness) {
			s.Witness = simple
			return
		}
	}
}
