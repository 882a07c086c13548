package lesson

import "encoding/json"

// memo remembers at least the size entries that were used last.
type memo[T any] struct {
	size       int
	young, old map[string]T
}

func (m *memo[T]) get(key string) (T, bool) {
	value, found := m.young[key]
	if !found {
		value, found = m.old[key]
		if found {
			m.put(key, value)
		}
	}
	return value, found
}

func (m *memo[T]) put(key string, value T) {
	if m.young == nil || len(m.young) >= m.size {
		m.young, m.old = map[string]T{}, m.young
	}
	m.young[key] = value
}

func keyOf(value any) string {
	text, _ := json.Marshal(value) // settings are finite numbers, which always encode
	return string(text)
}
