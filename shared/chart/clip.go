package chart

import "math"

// Marks are cut to the plot here, since an SVG clip path needs an id, and
// charts on one page cannot know each other's.

// point is a place in SVG units.
type point struct{ x, y float64 }

func (p point) toward(q point, share float64) point {
	return point{p.x + share*(q.x-p.x), p.y + share*(q.y-p.y)}
}

func (f *Frame) place(x, y float64) (p point, shown bool) {
	p.x, p.y = f.Locate(x, y)
	return p, f.x.shows(x) && f.y.shows(y)
}

func (f *Frame) clamp(p point) point {
	return point{max(f.left, min(p.x, f.right)), max(f.top, min(p.y, f.bottom))}
}

// depths returns how far p is inside each edge of the plot.
func (f *Frame) depths(p point) [4]float64 {
	const slack = 0.01
	return [4]float64{p.x - f.left + slack, f.right - p.x + slack, p.y - f.top + slack, f.bottom - p.y + slack}
}

func (f *Frame) contains(p point) bool {
	d := f.depths(p)
	return min(d[0], d[1], d[2], d[3]) >= 0
}

// clipSegment is Liang and Barsky's method.
func (f *Frame) clipSegment(a, b point) (from, to point, visible bool) {
	enter := 0.0
	leave := 1.0
	depthsB := f.depths(b)
	for edge, depthA := range f.depths(a) {
		switch depthB := depthsB[edge]; {
		case depthA < 0 && depthB < 0:
			return a, b, false
		case depthA < 0:
			enter = max(enter, depthA/(depthA-depthB))
		case depthB < 0:
			leave = min(leave, depthA/(depthA-depthB))
		}
	}
	return a.toward(b, enter), a.toward(b, leave), enter <= leave
}

// polylines returns the visible pieces of a line through data.
func (f *Frame) polylines(xs, ys []float64) [][]point {
	var lines [][]point
	var previous point
	havePrevious, joined := false, false
	for i := range min(len(xs), len(ys)) {
		p, shown := f.place(xs[i], ys[i])
		from, to, visible := f.clipSegment(previous, p)
		visible = visible && shown && havePrevious
		if visible {
			if !joined {
				lines = append(lines, []point{from})
			}
			lines[len(lines)-1] = append(lines[len(lines)-1], to)
		}
		previous = p
		havePrevious = shown
		joined = visible && f.contains(p)
	}
	return lines
}

// polygon adds the visible part of a polygon through data to the path being
// written, by Sutherland and Hodgman's method. Infinite corners lie off the plot.
func (c *canvas) polygon(xs, ys []float64) {
	var corners []point
	for i := range min(len(xs), len(ys)) {
		if p, _ := c.place(xs[i], ys[i]); !math.IsNaN(p.x + p.y) {
			corners = append(corners, p)
		}
	}
	for edge := range 4 {
		kept := make([]point, 0, len(corners)+2)
		for i, a := range corners {
			b := corners[(i+1)%len(corners)]
			depthA, depthB := c.depths(a)[edge], c.depths(b)[edge]
			if depthA >= 0 {
				kept = append(kept, a)
			}
			if (depthA < 0) != (depthB < 0) {
				kept = append(kept, a.toward(b, depthA/(depthA-depthB)))
			}
		}
		corners = kept
	}
	if len(corners) > 2 {
		c.trace(corners...)
		c.raw("z")
	}
}
