//go:build nvidia

package kernels

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// ptxTypes is how PTX declares each C type that a launch can pass.
var ptxTypes = map[string]string{
	"bool": "u8", "int": "u32", "unsigned": "u32", "float": "f32", "double": "f64",
	"float*": "u64", "double*": "u64", "byte*": "u64", "void*": "u64",
}

var (
	ptxEntry = regexp.MustCompile(`\.entry (\w+)\(([^)]*)\)`)
	ptxParam = regexp.MustCompile(`\.param \.(\w+)`)
	usage    = regexp.MustCompile(`Function properties for (\w+)\s+(.*)\n.*Used (\d+) registers`)
)

func TestEveryKernelAssemblesWithoutSpills(t *testing.T) {
	ptxas := os.Getenv("PTXAS")
	if ptxas == "" {
		t.Fatal("PTXAS is not set: run make test-cuda")
	}
	for _, architecture := range []int{60, 75, 80, 90} {
		t.Run(fmt.Sprint("sm_", architecture), func(t *testing.T) {
			t.Parallel()
			ptx, warnings, err := compile(fmt.Sprint("compute_", architecture))
			if err != nil {
				t.Fatal(err)
			}
			for line := range strings.Lines(warnings) {
				if !strings.Contains(line, "Architectures prior to") { // NVRTC 12.8 deprecates sm_60
					t.Errorf("NVRTC warns: %s", line)
				}
			}
			checkSignatures(t, ptx)

			file := filepath.Join(t.TempDir(), "all.ptx")
			if err := os.WriteFile(file, []byte(ptx), 0o600); err != nil {
				t.Fatal(err)
			}
			report, err := exec.Command(ptxas, "--verbose", fmt.Sprint("--gpu-name=sm_", architecture), "-o", file+".cubin", file).CombinedOutput()
			if err != nil {
				t.Fatalf("ptxas: %v\n%s", err, report)
			}
			missing := Signatures()
			for _, kernel := range usage.FindAllStringSubmatch(string(report), -1) {
				delete(missing, kernel[1])
				if kernel[2] != "0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads" {
					t.Errorf("%s uses local memory: %s", kernel[1], kernel[2])
				}
			}
			if len(missing) > 0 {
				t.Errorf("ptxas said nothing of %v:\n%s", missing, report)
			}
		})
	}
}

// checkSignatures compares what Go reads from the source with what NVRTC made.
func checkSignatures(t *testing.T, ptx string) {
	signatures, entries := Signatures(), ptxEntry.FindAllStringSubmatch(ptx, -1)
	if len(entries) != len(signatures) || len(entries) == 0 {
		t.Errorf("NVRTC made %d kernels, and the source seems to have %d", len(entries), len(signatures))
	}
	for _, entry := range entries {
		var compiled, parsed []string
		for _, param := range ptxParam.FindAllStringSubmatch(entry[2], -1) {
			compiled = append(compiled, param[1])
		}
		for _, param := range signatures[entry[1]] {
			parsed = append(parsed, ptxTypes[param.Type])
		}
		if !slices.Equal(compiled, parsed) {
			t.Errorf("%s takes %v, and a launch would pass %v", entry[1], compiled, parsed)
		}
	}
	if bounded := strings.Count(ptx, fmt.Sprint(".maxntid ", Threads)); bounded != len(entries) {
		t.Errorf("%d of %d kernels are built for blocks of %d", bounded, len(entries), Threads)
	}
}

func TestChooseTarget(t *testing.T) {
	for capability, want := range map[int]string{60: "sm_60", 86: "sm_86", 89: "sm_86", 90: "sm_90", 120: "compute_90", 37: ""} {
		if got, err := chooseTarget(capability, []int{50, 60, 80, 86, 90}); got != want || (err != nil) != (want == "") {
			t.Errorf("capability %d: got %q, %v, want %q", capability, got, err, want)
		}
	}
}

func TestTegraCodeNeedsAnExactMatch(t *testing.T) {
	cuda128 := []int{50, 52, 53, 60, 61, 62, 70, 72, 75, 80, 86, 87, 89, 90, 100, 101, 120}
	for capability, want := range map[int]string{103: "sm_100", 101: "sm_101", 87: "sm_87", 88: "sm_86", 110: "compute_100", 121: "sm_120"} {
		if got, err := chooseTarget(capability, cuda128); got != want {
			t.Errorf("capability %d: got %q, %v, want %q", capability, got, err, want)
		}
	}
	if got, _ := chooseTarget(87, []int{80, 86}); got != "compute_86" {
		t.Errorf("a Tegra that NVRTC does not know got %q, and needs PTX", got)
	}
}
