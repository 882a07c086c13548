package main

import (
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

// absent is the error of a benchmark whose data is not there. It is skipped.
type absent struct{ file string }

func (a absent) Error() string {
	return fmt.Sprintf("it needs %s in the folder BENCH_DATA; docs/benchmarks.md describes the files", a.file)
}

// dataFiles returns the paths of files in the data folder.
func (r *runner) dataFiles(names ...string) ([]string, error) {
	var paths []string
	for _, name := range names {
		path, err := filepath.Abs(filepath.Join(r.data, name))
		if err != nil {
			return nil, err
		}
		if _, err := os.Stat(path); err != nil || r.data == "" {
			return nil, absent{name}
		}
		paths = append(paths, path)
	}
	return paths, nil
}

func (r *runner) breastCancer() (keys, error) {
	files, err := r.dataFiles("breast-cancer.csv")
	if err != nil {
		return nil, err
	}
	return keys{"data": files[0], "label": "diagnosis"}, nil
}

// adult drops the full stop after each test label, which the release cannot read.
func (r *runner) adult() (keys, error) {
	files, err := r.dataFiles("adult.data.gz", "adult.test.gz")
	if err != nil {
		return nil, err
	}
	test, err := r.rewrite(files[1], "adult-test.csv", func(text string) string { return strings.ReplaceAll(text, "K.", "K") })
	return keys{"data": files[0], "test": test}, err
}

// enron has the settings of Koh, Steinhardt and Liang (2022).
func (r *runner) enron() (keys, error) {
	files, err := r.dataFiles("enron-train.svm.gz", "enron-test.svm.gz")
	if err != nil {
		return nil, err
	}
	return keys{"data": files[0], "test": files[1], "loss": "hinge", "weight_decay": 0.09, "normalize": "none"}, nil
}

// tenEnrons follows the training rows with nine copies, each of which loses a random
// tenth of the words. Exact copies would pose the very same problem.
func (r *runner) tenEnrons() (keys, error) {
	const copies, lost = 9, 0.1
	spec, err := r.enron()
	if err != nil {
		return nil, err
	}
	spec["data"], err = r.rewrite(fmt.Sprint(spec["data"]), "enron-tenfold.svm", func(text string) string {
		var more strings.Builder
		random := rand.New(rand.NewPCG(1, 1))
		for line := range strings.Lines(strings.Repeat(text, copies)) {
			for k, field := range strings.Fields(line) {
				if k == 0 || random.Float64() >= lost {
					more.WriteString(field + " ")
				}
			}
			more.WriteString("\n")
		}
		return text + more.String()
	})
	return spec, err
}

// rewrite saves an edited copy of a gzipped file, and returns its path.
func (r *runner) rewrite(path, name string, edit func(string) string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	text, err := io.ReadAll(unzipped)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	edited := filepath.Join(r.dir, name)
	return edited, os.WriteFile(edited, []byte(edit(string(text))), 0o644)
}
