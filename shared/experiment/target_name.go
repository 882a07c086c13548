package experiment

import (
	"errors"
	"io/fs"
	"slices"
	"strings"

	"poisonlab/shared/advice"
)

// methodSpelling returns the method that a target names in any letter case, as
// papers write GradPC. Any other target is a file, and stays as it is.
func methodSpelling(target string) string {
	if lower := strings.ToLower(target); slices.Contains(Choices("target"), lower) {
		return lower
	}
	return target
}

// explainTarget lists the methods if a target that is a bare word names no file.
func explainTarget(target string, err error) error {
	if !errors.Is(err, fs.ErrNotExist) || strings.ContainsAny(target, `./\`) {
		return err
	}
	return badInput("%v %.40q is neither a file nor a method: choose one of %s", advice.Key("target"), target, strings.Join(Choices("target"), ", "))
}
