package cli

import (
	"strings"
	"testing"

	"poisonlab/shared/experiment"
)

func TestOnlyLargeCorrectionsOfALongWaitAreShown(t *testing.T) {
	var log strings.Builder
	d := newDisplay(&log)
	for _, estimate := range []experiment.Estimate{
		{Seconds: 4}, {Seconds: 9, Spent: 3}, {Seconds: 36, Spent: 6}, {Seconds: 45, Spent: 10}, {Seconds: 20, Spent: 15},
	} {
		d.show(experiment.Event{Kind: experiment.EventEstimate, Estimate: &estimate})
	}
	if want := "estimate: now about 30 s more, and 36 s in all\nestimate: now about 5 s more, and 20 s in all\n"; log.String() != want {
		t.Errorf("the log is\n%s", &log)
	}
}
