package cpu

import (
	"regexp"
	"slices"
	"sync"
	"testing"

	"poisonlab/shared/tensor/devicetest"
)

// cases leaves the large ones out of a short test, which is for emulators.
var cases = sync.OnceValue(func() []devicetest.Case {
	large := regexp.MustCompile(`\d{4}|of a model|layer's|MNIST|CIFAR`)
	return slices.DeleteFunc(devicetest.Cases(), func(c devicetest.Case) bool { return testing.Short() && large.MatchString(c.Name) })
})

func TestEveryKernelSetMatchesTheReference(t *testing.T) {
	eachKernelSet(t, func(t *testing.T, kernels *kernelSet) {
		if err := devicetest.Check(open(t, kernels, 2), cases()); err != nil {
			t.Error(err)
		}
	})
}

func TestEveryMethodGivesTheSameBitsWithAnyThreads(t *testing.T) {
	eachKernelSet(t, func(t *testing.T, kernels *kernelSet) {
		alone, threaded := open(t, kernels, 1), open(t, kernels, 5)
		for _, c := range either(testing.Short() || kernels != trustedKernels()[0], devicetest.Short, cases)() {
			if err := c.Same(alone, threaded); err != nil {
				t.Error(err)
			}
		}
	})
}
