package layout

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// The defense is compiled into a view of the repository that has one more file, since no
// test outside shared/ may import the table of defenses. The two probes that look for it
// are laid beside the flags and the form in the same way.
func TestADefenseIsOneFile(t *testing.T) {
	root, err := filepath.Abs("../../..")
	if err != nil {
		t.Fatal(err)
	}
	added := map[string]string{}
	for place, file := range map[string]string{
		"shared/internal/defense/throwaway.go":            "defense.go",
		"native/internal/specflag/throwaway_test.go":      "flags_test.go",
		"ui/internal/lab/internal/form/throwaway_test.go": "form_test.go",
	} {
		added[filepath.Join(root, place)] = filepath.Join(root, "native/internal/layout/testdata/throwaway", file)
	}
	overlay := filepath.Join(t.TempDir(), "overlay.json")
	text, _ := json.Marshal(map[string]any{"Replace": added})
	if err := os.WriteFile(overlay, text, 0o666); err != nil {
		t.Fatal(err)
	}
	probe := exec.CommandContext(t.Context(), "go", "test", "-vet=off", "-v", "-overlay", overlay, "-run", "Throwaway",
		"./native/internal/specflag", "./ui/internal/lab/internal/form")
	probe.Dir = root
	output, err := probe.CombinedOutput()
	if passed := strings.Count(string(output), "--- PASS: TestThrowaway"); err != nil || passed != 2 {
		t.Errorf("%d of 2 probes passed (%v):\n%s", passed, err, output)
	}
}
