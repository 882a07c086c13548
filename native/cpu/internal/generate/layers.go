package main

func layerKernels() []kernel {
	return []kernel{
		{"Rectify", 0, rectify},
		{"KeepMax", 0, keepMax},
		{"Pick", 0, func(b *builder) { pick(b, false) }},
		{"Unpick", 0, func(b *builder) { pick(b, true) }},
		{"Normalize", 0, func(b *builder) { normalize(b, false) }},
		{"Normalize", 1, func(b *builder) { normalize(b, true) }},
		{"Deviations", 0, func(b *builder) { deviations(b, false) }},
		{"NormGradient", 0, func(b *builder) { deviations(b, true) }},
		{"NormBackward", 0, normBackward},
	}
}

func rectify(b *builder) {
	zero, slope, leaked := b.constant(0), b.number(0), b.vec()
	b.eachSingle(3, func(o []operand) {
		x := o[1].value()
		b.compute(multiply, leaked, x, slope)
		b.choose(x, greater, o[2].value(), zero, x, leaked)
		o[0].set(x)
	})
}

func keepMax(b *builder) {
	position := b.number(0)
	b.each(b.lanes, []element{single, single, pixel}, func(o []operand) {
		best, x, winner := o[0].value(), o[1].value(), o[2].value()
		b.choose(winner, atLeast, x, best, position, winner)
		b.choose(winner, equal, x, x, winner, position)
		b.choose(best, atLeast, x, best, x, best)
		b.choose(best, equal, x, x, best, x)
		o[0].set(best)
		o[2].set(winner)
	})
}

func pick(b *builder, transposed bool) {
	position := b.number(0)
	b.each(b.lanes, []element{single, single, pixel}, func(o []operand) {
		dst, src := o[0], o[1]
		if transposed {
			dst, src = src, dst
		}
		old, picked := dst.value(), src.value()
		if transposed {
			b.update(picked, add, old)
		}
		b.choose(old, equal, o[2].value(), position, picked, old)
		dst.set(old)
	})
}

func normalize(b *builder, accumulate bool) {
	b.eachSingle(5, func(o []operand) {
		centred := b.update(o[1].value(), subtract, o[2].value())
		y := b.update(o[4].value(), addProduct, centred, o[3].value())
		if accumulate {
			b.update(y, add, o[0].value())
		}
		o[0].set(y)
	})
}

// deviations adds up u and u·(x − mean), where u is x − mean unless it is given.
func deviations(b *builder, given bool) {
	operands := 4
	if given {
		operands++
	}
	b.eachSingle(operands, func(o []operand) {
		centred := b.update(o[2].value(), subtract, o[3].value())
		u := centred
		if given {
			u = o[4].value()
		}
		o[0].set(b.update(o[0].value(), add, u))
		o[1].set(b.update(o[1].value(), addProduct, u, centred))
	})
}

func normBackward(b *builder) {
	b.eachSingle(7, func(o []operand) {
		centred := b.update(o[1].value(), subtract, o[3].value())
		dy := b.update(o[2].value(), subtract, o[5].value())
		b.update(dy, subtractProduct, centred, o[6].value())
		o[0].set(b.update(dy, multiply, o[4].value()))
	})
}
