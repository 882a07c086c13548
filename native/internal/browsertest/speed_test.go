//go:build browser

package browsertest_test

import (
	"slices"
	"testing"

	"poisonlab/native/internal/browsertest"
)

// BenchmarkSlider times each move of the budget, to a value not yet computed, until
// the frame after its result is on the page.
func BenchmarkSlider(b *testing.B) {
	r := newReader(b)
	r.visit("tipping-point.html")
	r.settle()
	times := browsertest.Eval[[]float64](r.Tab, `(async () => {
		const times = [], slider = document.getElementById("budget");
		for (let hundredths = 3; hundredths < 200; hundredths += 4) {
			const budget = String(hundredths / 100), start = performance.now();
			await new Promise((resolve) => {
				const watcher = new MutationObserver(() => {
					if (!document.querySelector(".formula").textContent.match("ε=" + budget + "[<≥]")) return;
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
	})()`)
	slices.Sort(times)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(times[len(times)/2], "median-ms")
	b.ReportMetric(times[len(times)-1], "worst-ms")
	b.ReportMetric(float64(gzipped(b))/1e6, "gzipped-MB")
}

// BenchmarkDigits times the same for the lesson on real digits, at every second budget.
func BenchmarkDigits(b *testing.B) {
	for _, pixels := range []string{"any", "valid"} {
		b.Run(pixels, func(b *testing.B) {
			r := newReader(b)
			r.visit("digits.html#v=1&pixels=" + pixels)
			r.settle()
			times := browsertest.Eval[[]float64](r.Tab, `(async () => {
				const times = [], slider = document.getElementById("budget");
				for (let hundredths = 2; hundredths <= 30; hundredths += 2) {
					const start = performance.now();
					await new Promise((resolve) => {
						const watcher = new MutationObserver(() => {
							if (Number(document.querySelector("[data-reading=count]").dataset.exact) !== 2 * hundredths) return;
							watcher.disconnect();
							requestAnimationFrame(() => setTimeout(resolve));
						});
						watcher.observe(document.body, {subtree: true, attributes: true});
						slider.value = hundredths / 100;
						slider.dispatchEvent(new Event("input", {bubbles: true}));
					});
					times.push(performance.now() - start);
				}
				return times;
			})()`)
			slices.Sort(times)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(times[len(times)/2], "median-ms")
			b.ReportMetric(times[len(times)-1], "worst-ms")
		})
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
