// Package jsonarray reads named arrays from a JSON object of nested lists.
package jsonarray

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"poisonlab/native/internal/format"
	"poisonlab/shared/versioned"
)

// Is reports whether data begins like a JSON object or list.
func Is(data []byte) bool {
	head := bytes.TrimLeft(data, "\ufeff\xff\x00 \t\r\n") // \xff stands for any byte that is not UTF-8
	return len(head) > 0 && (head[0] == '{' || head[0] == '[')
}

// Read returns the members that hold numbers, sorted by name. A bare list is named weight.
func Read(data []byte) ([]format.Array, error) {
	text := versioned.UTF8(data)
	var root any
	if err := json.Unmarshal(text, &root); err != nil {
		return nil, explain(text, err)
	}
	members := unwrap(root)
	var arrays []format.Array
	for _, name := range slices.Sorted(maps.Keys(members)) {
		shape, first := probe(members[name])
		if _, numeric := first.(float64); !numeric && (len(shape) == 0 || !isWeightName(name)) {
			continue
		}
		values, err := flatten(nil, members[name], shape)
		if err != nil {
			return nil, fmt.Errorf("%q: %w", name, err)
		}
		arrays = append(arrays, format.Numbers(name, format.Float64, shape, values))
	}
	return arrays, nil
}

// isWeightName picks out the lists that must not be passed over when they hold no numbers.
func isWeightName(name string) bool {
	return slices.Contains([]string{"weight", "bias", "coef_", "intercept_", "coef", "intercept"}, name)
}

func explain(text []byte, err error) error {
	var syntax *json.SyntaxError
	if !errors.As(err, &syntax) {
		return format.Corrupt("%w", err)
	}
	at := min(max(int(syntax.Offset)-1, 0), len(text))
	line := 1 + bytes.Count(text[:at], []byte("\n"))
	if bytes.HasPrefix(text[at:], []byte("NaN")) || bytes.HasPrefix(text[at:], []byte("Inf")) {
		return format.Unsupported("line %d has a NaN or infinite value; save the model again from a sound state", line)
	}
	return format.Corrupt("line %d is not valid JSON (%w)", line, err)
}

func unwrap(root any) map[string]any {
	members, ok := root.(map[string]any)
	if !ok {
		return map[string]any{"weight": root}
	}
	for _, key := range format.ModelKeys {
		if inner, ok := members[key].(map[string]any); ok {
			return unwrap(inner)
		}
	}
	return members
}

// probe follows the first element of each list, to find a shape and a first value.
func probe(value any) (shape []int, first any) {
	for {
		list, ok := value.([]any)
		if !ok || len(list) == 0 || len(shape) == format.MaxRank {
			return shape, value
		}
		shape = append(shape, len(list))
		value = list[0]
	}
}

func flatten(values []float64, value any, shape []int) ([]float64, error) {
	if len(shape) == 0 {
		number, ok := value.(float64)
		if !ok {
			return nil, format.Corrupt("value %d is not a number; write every weight as a number, without quotes", len(values)+1)
		}
		return append(values, number), nil
	}
	list, _ := value.([]any)
	if len(list) != shape[0] {
		return nil, format.Corrupt("one of its lists has %d values, and the first has %d", len(list), shape[0])
	}
	for _, item := range list {
		var err error
		values, err = flatten(values, item, shape[1:])
		if err != nil {
			return nil, err
		}
	}
	return values, nil
}
