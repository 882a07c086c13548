package experiment

import (
	"context"
	"reflect"

	"poisonlab/shared/dataset"
	"poisonlab/shared/weights"
)

// taskEnv returns the Env of task i, whose calls to the outside overlap no other task's.
func (s *scheduler) taskEnv(i int) Env {
	env := s.env
	env.Emit = func(e Event) {
		if s.Watch == nil {
			return
		}
		s.callbacks.Lock()
		defer s.callbacks.Unlock()
		s.Watch(i, e)
	}
	if env.Pause != nil {
		env.Pause = s.askPause
	}
	if env.LoadWeights != nil {
		env.LoadWeights = func(ctx context.Context, name string) (weights.Set, error) {
			s.callbacks.Lock()
			defer s.callbacks.Unlock()
			return s.env.LoadWeights(ctx, name)
		}
	}
	if env.LoadData != nil {
		env.LoadData = s.loadDataOnce()
	}
	return env
}

// loadDataOnce returns a LoadData that reads once for a task's forecast and its run.
func (s *scheduler) loadDataOnce() func(context.Context, Spec) (*dataset.Dataset, error) {
	var loaded *dataset.Dataset
	var loadedFor Spec
	return func(ctx context.Context, spec Spec) (*dataset.Dataset, error) {
		s.callbacks.Lock()
		defer s.callbacks.Unlock()
		if loaded != nil && reflect.DeepEqual(spec, loadedFor) {
			return loaded, nil
		}
		data, err := s.env.LoadData(ctx, spec)
		if err != nil {
			return nil, err
		}
		loaded, loadedFor = data, spec
		return data, nil
	}
}

// doTask does a task that is one of n in hand at once.
func doTask(ctx context.Context, task Task, env Env, n int) (*Outcome, error) {
	if env.Delegate != nil {
		return env.Delegate(ctx, task, env.Emit)
	}
	if n > 1 && env.Device != nil {
		device, release, err := env.OpenDevice(n)
		if err != nil {
			return nil, err
		}
		defer release()
		env.Device = device
	}
	return task.Do(ctx, env)
}
