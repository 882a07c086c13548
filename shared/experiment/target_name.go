package experiment

import (
	"errors"
	"io/fs"
	"strings"

	"poisonlab/shared/advice"
)

// explainTarget lists the methods if a target that is a bare word names no file.
func explainTarget(target string, err error) error {
	if !errors.Is(err, fs.ErrNotExist) || strings.ContainsAny(target, `./\`) {
		return err
	}
	return badInput("%v %.40q is neither a file nor a method: choose one of %s", advice.Key("target"), target, strings.Join(Choices("target"), ", "))
}
