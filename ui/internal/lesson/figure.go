package lesson

import (
	"math"

	"poisonlab/shared/chart"
	"poisonlab/ui/internal/view"
)

// figure is a chart, and what touching it does. Places are in the chart's data units.
type figure struct {
	key, title, caption string
	large               bool
	chart.Chart
	handles []handle
	tap     func(x, y float64)
}

type handle struct {
	key, label  string
	x, y        float64
	quiet       bool
	move        func(x, y float64)
	tap, remove func()
}

func (f *figure) add(marks ...chart.Mark) { f.Marks = append(f.Marks, marks...) }

// planeAspect is the ratio of a large plot's sides. Axes whose ranges have it keep
// right angles right. smallAspect is the same for one of three small figures.
const (
	planeAspect = 1.2
	smallAspect = 1.5
)

// show adds the figures that a lesson opens with.
func (sc *scene) show(figures ...*figure) {
	for _, f := range figures {
		f.large = true
	}
	sc.figures = append(sc.figures, figures...)
}

// more offers secondary figures, and draws them only once they are wanted: by the
// reader, or by an embed that no large figure answers.
func (sc *scene) more(offer string, draw func() []*figure) {
	sc.page.Unfolded = sc.unfolded || sc.embed != "" && sc.figure(sc.embed) == nil
	sc.page.More = offer
	if sc.page.Unfolded {
		sc.figures = append(sc.figures, draw()...)
	}
}

// size chooses SVG units so that type comes out near its natural size, or larger
// for a presentation.
func (sc *scene) size(f *figure) (width, height float64) {
	small := 0
	for _, other := range sc.figures {
		if !other.large {
			small++
		}
	}
	compact, threeSmall := sc.narrow || sc.present, small > 2
	switch {
	case f.Width > 0:
		return f.Width, f.Height
	case f.large && compact:
		return 340, 280
	case f.large:
		return 460, 380
	case sc.present && !sc.narrow && threeSmall:
		return 264, 184
	case compact || threeSmall:
		return 340, 235
	default:
		return 460, 240
	}
}

// widen sizes a secondary figure that has its row to itself.
func (sc *scene) widen(f *figure) {
	f.Width, f.Height = 900, 240
	if sc.narrow || sc.embed != "" {
		f.Width = 340
	}
}

func (sc *scene) addFigures(previous *scene) {
	touchable := !sc.hides("handles")
	for _, f := range sc.figures {
		f.Width, f.Height = sc.size(f)
		f.Title, f.Description = f.title, f.caption
		// A view that followed its points during a drag would slide from under the hand.
		if before := previous.figure(f.key); before != nil && f.key == sc.held {
			f.X, f.Y = before.X, before.Y
		}
		shown := view.Figure{Key: f.key, Title: f.title, Caption: f.caption, SVG: view.Markup(f.SVG()), Large: f.large, Tappable: touchable && f.tap != nil}
		frame := f.Frame()
		for _, h := range f.handles {
			// A handle whose point is off the plot waits at the edge.
			x, y := frame.Locate(frame.At(frame.Locate(h.x, h.y)))
			if touchable && !math.IsNaN(x+y) {
				shown.Handles = append(shown.Handles, view.Handle{Key: h.key, Label: h.label, X: x / frame.Width, Y: y / frame.Height, Quiet: h.quiet})
			}
		}
		sc.page.Figures = append(sc.page.Figures, shown)
	}
}

func (sc *scene) figure(key string) *figure {
	for _, f := range sc.figures {
		if f.key == key {
			return f
		}
	}
	return nil
}

// touch carries out a Move, Tap or Remove.
func (sc *scene) touch(a view.Action) {
	f := sc.figure(a.Figure)
	if f == nil {
		return
	}
	frame := f.Frame()
	x, y := frame.At(a.X*frame.Width, a.Y*frame.Height)
	// A tap on the legend or an axis is no tap on the plot.
	if px, py := frame.Locate(x, y); a.Key == "" && f.tap != nil && math.Hypot(px-a.X*frame.Width, py-a.Y*frame.Height) < 1 {
		f.tap(x, y)
	}
	for _, h := range f.handles {
		switch {
		case h.key != a.Key:
		case a.Verb == view.Move:
			h.move(x, y)
		case a.Verb == view.Tap && h.tap != nil:
			h.tap()
		case a.Verb == view.Remove && h.remove != nil:
			h.remove()
		}
	}
}
