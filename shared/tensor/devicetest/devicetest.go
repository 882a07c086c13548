// Package devicetest checks any tensor.Device against the float64 reference,
// and times it. It does not import testing, so a command can run it too.
//
// Every buffer of a case is a slice of a larger allocation. The elements around
// it must stay as they were, and so must every input. Destinations start as NaN.
package devicetest

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"poisonlab/shared/tensor"
)

// Case is one call of one Device method.
type Case struct {
	// Name begins with the method's name.
	Name string

	script   script
	short    bool
	expected func() []array
}

// script allocates a case's buffers, and returns the call to make on them.
type script func(t *trial) (call func())

// Cases lists every case. Each remembers the reference's answer, so checking
// several devices against one list computes it once.
func Cases() []Case {
	var l list
	for _, add := range []func(*list){storageCases, gatherCases, vectorCases, productCases, convolutionCases,
		poolCases, activationCases, normCases, scoreCases, stepCases} {
		add(&l)
	}
	return l
}

// Short lists a few small cases that between them call every method.
func Short() []Case {
	return slices.DeleteFunc(Cases(), func(c Case) bool { return !c.short })
}

// Products returns the cases that tensor.TensorCores affects.
func Products(cases []Case) []Case {
	return slices.DeleteFunc(slices.Clone(cases), func(c Case) bool { return !c.multiplies() })
}

func (c Case) multiplies() bool {
	return strings.HasPrefix(c.Name, "MatMul") || strings.HasPrefix(c.Name, "Convolve")
}

// Check runs the cases on dev, and joins their failures.
func Check(dev tensor.Device, cases []Case) error {
	var failures []error
	for _, c := range cases {
		if err := c.Check(dev); err != nil {
			failures = append(failures, err)
		}
		if dev.Err() != nil {
			break
		}
	}
	return errors.Join(failures...)
}

// Check runs the case on dev twice. The first run must agree with the
// reference, and the second must give the same bits as the first.
func (c Case) Check(dev tensor.Device) error {
	first, err := c.script.run(dev)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Name, err)
	}
	cores, hasCores := dev.(tensor.TensorCores)
	rounded := hasCores && cores.TF32() && c.multiplies()
	for i, want := range c.expected() {
		if rounded && want.tolerance == single {
			want.tolerance = tensorFloat
		}
		if err := want.compare(first[i].values); err != nil {
			return fmt.Errorf("%s: %w", c.Name, err)
		}
	}
	return c.repeat(dev, first)
}

// Same checks that two devices give the same bits, as one device should with
// different numbers of threads.
func (c Case) Same(a, b tensor.Device) error {
	first, err := c.script.run(a)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Name, err)
	}
	return c.repeat(b, first)
}

func (c Case) repeat(dev tensor.Device, first []array) error {
	second, err := c.script.run(dev)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Name, err)
	}
	for i, a := range first {
		for j, v := range a.values {
			if w := second[i].values[j]; math.Float64bits(v) != math.Float64bits(w) && !(math.IsNaN(v) && math.IsNaN(w)) {
				return fmt.Errorf("%s: %s was %v in one run and %v in the next", c.Name, a.place(j), v, w)
			}
		}
	}
	return nil
}

type list []Case

// add appends a case; short says whether Short includes it.
func (l *list) add(short bool, name string, s script) {
	*l = append(*l, Case{Name: name, script: s, short: short, expected: sync.OnceValue(func() []array {
		arrays, err := s.run(tensor.NewReference64())
		if err != nil {
			panic("devicetest: the reference fails " + name + ": " + err.Error())
		}
		return arrays
	})})
}

// flags yields each combination of the named switches, with the names of those
// that are on.
func flags(names ...string) func(yield func(on []bool, label string) bool) {
	return func(yield func([]bool, string) bool) {
		for bits := range 1 << len(names) {
			on, label := make([]bool, len(names)), ""
			for i, name := range names {
				on[i] = bits>>i&1 == 1
				if on[i] {
					label += " " + name
				}
			}
			if !yield(on, label) {
				return
			}
		}
	}
}
