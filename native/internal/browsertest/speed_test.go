//go:build browser

package browsertest_test

import (
	"fmt"
	"slices"
	"testing"

	"poisonlab/native/internal/browsertest"
)

// timeBudgets moves the budget through hundredths that are not yet computed, and times
// each move until the frame after its result is on the page. The lesson's formula
// must state the budget.
func timeBudgets(b *testing.B, link string, first, last, stride int) {
	r := newReader(b)
	r.visit(link)
	r.settle()
	times := browsertest.Eval[[]float64](r.Tab, fmt.Sprintf(`(async () => {
		const times = [], slider = document.getElementById("budget");
		for (let hundredths = %d; hundredths <= %d; hundredths += %d) {
			const budget = String(hundredths / 100), start = performance.now();
			await new Promise((resolve) => {
				const watcher = new MutationObserver(() => {
					if (!document.querySelector(".formula").textContent.match("=" + budget + "([<≥]|$)")) return;
					watcher.disconnect();
					requestAnimationFrame(() => setTimeout(resolve));
				});
				watcher.observe(document.body, {subtree: true, childList: true, characterData: true});
				slider.value = budget;
				slider.dispatchEvent(new Event("input", {bubbles: true}));
			});
			times.push(performance.now() - start);
			await new Promise((resolve) => setTimeout(resolve, 50));
		}
		return times;
	})()`, first, last, stride))
	slices.Sort(times)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(times[len(times)/2], "median-ms")
	b.ReportMetric(times[len(times)-1], "worst-ms")
}

func BenchmarkSlider(b *testing.B) {
	timeBudgets(b, "tipping-point.html", 3, 199, 4)
	b.ReportMetric(float64(gzipped(b))/1e6, "gzipped-MB")
}

func BenchmarkDigits(b *testing.B) {
	for _, pixels := range []string{"any", "valid"} {
		b.Run(pixels, func(b *testing.B) { timeBudgets(b, "digits.html#v=1&pixels="+pixels, 2, 30, 2) })
	}
}

// BenchmarkPhaseDiagram watches the main thread while the diagram fills on each set.
// The browser reports every task of over 50 ms. A fast timer's longest wait bounds the others.
func BenchmarkPhaseDiagram(b *testing.B) {
	r := newReader(b)
	r.visit("phase.html#v=1&step=0")
	r.settle()
	browsertest.Eval[bool](r.Tab, `{
		window.watch = {Long: 0, Stall: 0, Seconds: 0};
		new PerformanceObserver((list) => watch.Long += list.getEntries().length).observe({type: "longtask"});
		let last = performance.now();
		setInterval(() => {
			const now = performance.now();
			[watch.Stall, watch.Seconds, last] = [Math.max(watch.Stall, now - last), watch.Seconds + (now - last) / 1000, now];
		}, 4) > 0;
	}`)
	r.set("scrub", "192")
	r.settle()
	r.choose("data", "gaussian")
	r.settle()
	seen := browsertest.Eval[struct{ Long, Stall, Seconds float64 }](r.Tab, "watch")
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(seen.Long, "long-tasks")
	b.ReportMetric(seen.Stall, "longest-stall-ms")
	b.ReportMetric(seen.Seconds/2, "s/diagram")
}
