package report

import (
	"cmp"
	"encoding/base64"
	"image"
	"image/color"
	"math"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// Gallery is rows of images, in which each column is one poison point.
type Gallery struct {
	Rows    []galleryRow
	Caption string
}

type galleryRow struct {
	Title    string
	Pictures []picture
}

type picture struct {
	Source       string
	Alt, Caption string
}

// GalleryOf shows a few of a run's poison images.
func GalleryOf(o *experiment.Outcome) *Gallery {
	const shown, rounding = 8, 1e-5
	clean, poisoned, difference := galleryRow{Title: "clean"}, galleryRow{Title: "poisoned"}, galleryRow{Title: "difference"}
	caption := "Poison points as the attack left them."
	if o.Origins != nil {
		caption = "Poison points beside the clean images that they began as. Each difference is scaled to its largest change, " +
			pick(o.Data.Shape[0] == 3, "around grey.", "with red for brighter and blue for darker.")
	}
	stretched := false
	for _, i := range acrossClasses(o.Poison.Labels, shown) {
		pixels, label := rawPoint(o.Data, o.Poison, i), className(o.Data, o.Poison.Labels[i], o.Result.Spec.Loss == "squared")
		low, high := min(slices.Min(pixels), 0), max(slices.Max(pixels), 1)
		if low < -rounding || high > 1+rounding {
			stretched, label = true, label+"\n"+chart.Number(low)+" to "+chart.Number(high)
		}
		if d := o.Result.Defense; filters(d) {
			label += pick(slices.Contains(d.Caught, i), "\ncaught", "\nmissed")
		}
		poisoned.Pictures = append(poisoned.Pictures, picture{encode(o.Data.Shape, pixels, low, high, grey), "A poison image", label})
		if o.Origins == nil {
			continue
		}
		origin, largest := make([]float64, len(pixels)), 0.0
		for j := range origin {
			origin[j] = o.Data.Train.At(o.Origins[i], j)
			pixels[j] -= origin[j]
			largest = max(largest, math.Abs(pixels[j]))
		}
		change := "±" + chart.Number(largest)
		if largest < rounding {
			largest, change = 1, "none"
		}
		label = className(o.Data, o.Data.Train.Labels[o.Origins[i]], false)
		clean.Pictures = append(clean.Pictures, picture{encode(o.Data.Shape, origin, min(slices.Min(origin), 0), max(slices.Max(origin), 1), grey), "The clean image", label})
		difference.Pictures = append(difference.Pictures, picture{encode(o.Data.Shape, pixels, -largest, largest, diverging), "The difference", change})
	}
	if stretched {
		caption += " Real pixels run from 0 to 1. An image that leaves that range is stretched to be visible, and its true range is written under it."
	}
	rows := slices.DeleteFunc([]galleryRow{clean, poisoned, difference}, func(row galleryRow) bool { return row.Pictures == nil })
	return &Gallery{rows, caption}
}

// acrossClasses chooses the first point of each label, then the second, and so on.
func acrossClasses(labels []float64, most int) []int {
	seen, rank, order := map[float64]int{}, make([]int, len(labels)), make([]int, len(labels))
	for i, label := range labels {
		order[i], rank[i] = i, seen[label]
		seen[label]++
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(rank[a], rank[b]), cmp.Compare(labels[a], labels[b])) })
	return order[:min(most, len(order))]
}

func className(data *dataset.Dataset, label float64, continuous bool) string {
	if continuous {
		return "label " + chart.Number(label)
	}
	if data.Classes == nil {
		return chart.Number(label)
	}
	name := data.Classes[int(label)]
	return pick(len(name) <= 3, "label "+name, name)
}

// rawPoint returns point i of the poison in the units of the data's files.
func rawPoint(data *dataset.Dataset, poison dataset.Points, i int) []float64 {
	raw := make([]float64, poison.Width)
	for j := range raw {
		mean, std := data.Normalization(j)
		raw[j] = poison.At(i, j)*std + mean
	}
	return raw
}

func level(share float64) uint8 { return uint8(math.Round(255 * min(max(share, 0), 1))) }

func grey(share float64) color.Color { return color.Gray{level(share)} }

// diverging runs from blue through white to red.
func diverging(share float64) color.Color {
	end, strength := [3]float64{0.78, 0.25, 0.1}, math.Abs(2*share-1)
	if share < 0.5 {
		end = [3]float64{0.04, 0.42, 0.69}
	}
	mix := func(c int) uint8 { return level(1 + strength*(end[c]-1)) }
	return color.RGBA{mix(0), mix(1), mix(2), 255}
}

// encode makes a PNG of values from low to high: in colour if there are three
// channels, and otherwise of the first channel, through shade.
func encode(shape []int, values []float64, low, high float64, shade func(float64) color.Color) string {
	height, width := shape[1], shape[2]
	canvas := image.NewRGBA(image.Rect(0, 0, width, height))
	for at := range height * width {
		share := func(channel int) float64 { return (values[channel*height*width+at] - low) / (high - low) }
		if shape[0] == 3 {
			canvas.Set(at%width, at/width, color.RGBA{level(share(0)), level(share(1)), level(share(2)), 255})
		} else {
			canvas.Set(at%width, at/width, shade(share(0)))
		}
	}
	return "data:image/png;base64," + base64.StdEncoding.EncodeToString(encodePNG(canvas))
}
