//go:build browser

package browsertest

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
)

// patience is generous, since it only bounds a test that is going to fail.
const patience = 3 * time.Minute

func run[T any](tab *Tab, what string, action chromedp.Action[T]) T {
	tab.t.Helper()
	ctx, cancel := context.WithTimeout(tab.Ctx, patience)
	defer cancel()
	value, err := chromedp.Run(ctx, action)
	if err != nil {
		tab.t.Fatalf("%s: %v", what, err)
	}
	return value
}

// Do runs chromedp actions.
func (tab *Tab) Do(steps ...chromedp.Action[chromedp.Void]) {
	tab.t.Helper()
	run(tab, "browser action", chromedp.Steps(steps...))
}

// Eval returns a JavaScript expression's value, and awaits it if it is a promise.
func Eval[T any](tab *Tab, expression string) T {
	tab.t.Helper()
	return run(tab, fmt.Sprintf("%.200s", expression), chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

func element(selector string) string {
	quoted, _ := json.Marshal(selector) // a string always encodes
	return "document.querySelector(" + string(quoted) + ")"
}

// Open loads a page afresh, and waits until it answers its controls.
func (tab *Tab) Open(address string) {
	tab.t.Helper()
	tab.Do(chromedp.Navigate("about:blank"), chromedp.Navigate(address))
	tab.WaitFor("html[data-theme]:not(.loading)")
}

// Reload is Open for the present page.
func (tab *Tab) Reload() {
	tab.t.Helper()
	tab.Do(chromedp.Reload())
	tab.WaitFor("html[data-theme]:not(.loading)")
}

// Until waits for a JavaScript expression to be truthy.
func (tab *Tab) Until(expression string) {
	tab.t.Helper()
	poll := fmt.Sprintf(`new Promise((resolve) => {
		const end = Date.now() + %d;
		const look = () => (%s) ? resolve("") : Date.now() > end ? resolve("The page says: " + document.body.innerText) : setTimeout(look, 20);
		look();
	})`, patience.Milliseconds()*2/3, expression)
	if instead := Eval[string](tab, poll); instead != "" {
		tab.t.Fatalf("gave up waiting for %s\n%.1200s", expression, instead)
	}
}

// WaitFor waits until an element matches a CSS selector.
func (tab *Tab) WaitFor(selector string) {
	tab.t.Helper()
	tab.Until(element(selector))
}

// Has reports whether an element matches now.
func (tab *Tab) Has(selector string) bool {
	tab.t.Helper()
	return Eval[bool](tab, "!!"+element(selector))
}

// Text waits for an element, and returns its text.
func (tab *Tab) Text(selector string) string {
	tab.t.Helper()
	tab.WaitFor(selector)
	return Eval[string](tab, element(selector)+".textContent")
}

// Property waits for an element, and returns a property such as value or dataset.key.
func (tab *Tab) Property(selector, name string) string {
	tab.t.Helper()
	tab.WaitFor(selector)
	return Eval[string](tab, "String("+element(selector)+"."+name+")")
}

// Point is a place in the window.
type Point struct{ X, Y float64 }

// Within scrolls to an element, and returns the place at shares of its width and height.
func (tab *Tab) Within(selector string, x, y float64) Point {
	tab.t.Helper()
	tab.Until(element(selector) + "?.checkVisibility()")
	return Eval[Point](tab, fmt.Sprintf(`(() => {
		const e = %s;
		let box = e.getBoundingClientRect();
		// A reader does not scroll to what is already under their eyes.
		const seen = e.contains(document.elementFromPoint(box.left + box.width / 2, box.top + box.height / 2));
		if (!seen || box.top < 0 || box.bottom > innerHeight) e.scrollIntoView({block: "center", inline: "nearest", behavior: "instant"});
		box = e.getBoundingClientRect();
		return {X: box.left + %v * box.width, Y: box.top + %v * box.height};
	})()`, element(selector), x, y))
}

// Click presses the mouse on the middle of an element.
func (tab *Tab) Click(selector string) {
	tab.t.Helper()
	tab.ClickAt(tab.Within(selector, 0.5, 0.5))
}

// ClickAt presses the mouse at a place.
func (tab *Tab) ClickAt(p Point) {
	tab.t.Helper()
	tab.Do(chromedp.MouseClickXY(p.X, p.Y))
}

// Drag moves the middle of an element by some pixels, with the mouse.
func (tab *Tab) Drag(selector string, dx, dy float64) {
	tab.t.Helper()
	p := tab.Within(selector, 0.5, 0.5)
	held := func(e *input.DispatchMouseEventParams) {
		e.Button, e.Buttons, e.ClickCount = input.MouseButtonLeft, 1, 1
	}
	tab.Do(chromedp.MouseEvent(chromedp.MousePressed, p.X, p.Y, held),
		chromedp.MouseEvent(chromedp.MouseMoved, p.X+dx/2, p.Y+dy/2, held),
		chromedp.MouseEvent(chromedp.MouseMoved, p.X+dx, p.Y+dy, held),
		chromedp.MouseEvent(chromedp.MouseReleased, p.X+dx, p.Y+dy, chromedp.ButtonLeft))
}

// Swipe is Drag with a finger.
func (tab *Tab) Swipe(selector string, dx, dy float64) {
	tab.t.Helper()
	p := tab.Within(selector, 0.5, 0.5)
	tab.touch(p, Point{p.X + dx/2, p.Y + dy/2}, Point{p.X + dx, p.Y + dy})
}

// Tap touches an element, at a share of its width.
func (tab *Tab) Tap(selector string, x float64) {
	tab.t.Helper()
	tab.touch(tab.Within(selector, x, 0.5))
}

// touch puts a finger down, moves it along a path, and lifts it.
func (tab *Tab) touch(path ...Point) {
	tab.t.Helper()
	send := func(event input.DispatchTouchEventParams) {
		_, err := chromedp.Call(tab.Ctx, input.DispatchTouchEvent, event)
		tab.must(err)
	}
	event := input.DispatchTouchEventParams{Type: input.DispatchTouchEventTypeTouchStart}
	for _, p := range path {
		event.TouchPoints = []*input.TouchPoint{{X: p.X, Y: p.Y}}
		send(event)
		event.Type = input.DispatchTouchEventTypeTouchMove
	}
	send(input.DispatchTouchEventParams{Type: input.DispatchTouchEventTypeTouchEnd, TouchPoints: []*input.TouchPoint{}})
}

// Press focuses an element and types keys, which may be those of chromedp/kb.
func (tab *Tab) Press(selector, keys string) {
	tab.t.Helper()
	tab.WaitFor(selector)
	Eval[bool](tab, "!"+element(selector)+".focus()")
	tab.Do(chromedp.KeyEvent(keys))
}

// Set gives a field, slider or menu a value, with the events of a reader's change.
func (tab *Tab) Set(selector, value string) {
	tab.t.Helper()
	tab.WaitFor(selector)
	quoted, _ := json.Marshal(value) // a string always encodes
	Eval[bool](tab, fmt.Sprintf(`((e) => {
		e.value = %s;
		return ["input", "change"].every((type) => e.dispatchEvent(new Event(type, {bubbles: true})));
	})(%s)`, quoted, element(selector)))
}

// Upload chooses a file in a file input.
func (tab *Tab) Upload(selector, path string) {
	tab.t.Helper()
	tab.Do(chromedp.SetUploadFiles(chromedp.CSS(selector), []string{path}))
}

// Downloaded waits for the browser to save a file, and takes it.
func (tab *Tab) Downloaded(name string) []byte {
	tab.t.Helper()
	path := filepath.Join(tab.downloads, name)
	for end := time.Now().Add(patience); time.Now().Before(end); time.Sleep(50 * time.Millisecond) {
		if content, err := os.ReadFile(path); err == nil && len(content) > 0 {
			tab.must(os.Remove(path))
			return content
		}
	}
	tab.t.Fatalf("the browser saved no %s", name)
	return nil
}

// Resize sets the window. One under 700 pixels wide is a phone, with a touch screen.
func (tab *Tab) Resize(width, height int64) {
	tab.t.Helper()
	var phone []chromedp.EmulateViewportOption
	if width < 700 {
		phone = append(phone, chromedp.EmulateMobile, chromedp.EmulateTouch)
	}
	tab.Do(chromedp.EmulateViewport(width, height, phone...))
}

// Prefer sets the system's theme: light or dark.
func (tab *Tab) Prefer(theme string) {
	tab.t.Helper()
	_, err := chromedp.Call(tab.Ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: theme}},
	})
	tab.must(err)
}

// Shoot saves the whole page as name.png, if POISONLAB_SHOTS names a folder.
func (tab *Tab) Shoot(name string) {
	tab.t.Helper()
	if folder := os.Getenv("POISONLAB_SHOTS"); folder != "" {
		tab.must(os.WriteFile(filepath.Join(folder, name+".png"), run(tab, "screenshot", chromedp.FullScreenshot(100)), 0o644))
	}
}
