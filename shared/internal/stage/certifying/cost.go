package certifying

import "poisonlab/shared/internal/cost"

// Cost returns the cost of Certify, with or without Input.Brief.
func Cost(brief bool) func(cost.Units) float64 {
	// A search evaluates its bound about 160 times, and each of a row's margins then
	// takes a Lambert's W, which is about 200 of the host's steps.
	const evaluations, perMargin = 160, 200
	// Two classes get three or four searches, and more classes one or two.
	const twoClasses, moreClasses = 3.5, 1.5
	return func(u cost.Units) float64 {
		search := evaluations * (u.HostGradient + perMargin*u.Rows*u.Outputs*u.HostValue)
		switch {
		case brief:
			return search
		case u.Outputs == 1:
			return twoClasses * search
		default:
			return moreClasses * search
		}
	}
}
