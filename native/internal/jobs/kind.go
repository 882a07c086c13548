package jobs

import (
	"context"
	"errors"
	"reflect"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// kind is one kind of job. The queue does the rest: limits, turns, logs and files.
type kind interface {
	// describe checks an order, and returns the resolved Spec of its data and model.
	describe(ctx context.Context, who Caller, order protocol.Order) (experiment.Spec, error)
	// forecast refuses what cannot work, and computes nothing.
	forecast(ctx context.Context, order protocol.Order, env experiment.Env) (experiment.Estimate, error)
	// do resumes from env's checkpoints, and writes the job's files into dir.
	do(ctx context.Context, order protocol.Order, env experiment.Env, dir string) (*product, error)
}

func kindOf(s *state, name protocol.Kind) (kind, error) {
	switch name {
	case protocol.KindRun:
		return runKind{s}, nil
	case protocol.KindAudit:
		return auditKind{s}, nil
	case protocol.KindCertify:
		return certifyKind{s}, nil
	case protocol.KindScreen:
		return screenKind{s}, nil
	default:
		return nil, Refuse(protocol.CodeBadInput, "there is no kind of job called %.40q: choose run, audit, certify or screen", name)
	}
}

type runKind struct{ *state }

func (runKind) describe(_ context.Context, _ Caller, order protocol.Order) (experiment.Spec, error) {
	if err := takesOnly(order, protocol.Order{Spec: order.Spec}, "a spec"); err != nil {
		return order.Spec, err
	}
	return order.Spec.Resolve()
}

func (k runKind) forecast(ctx context.Context, order protocol.Order, env experiment.Env) (experiment.Estimate, error) {
	return k.config.Forecast(ctx, order.Spec, env)
}

func (k runKind) do(ctx context.Context, order protocol.Order, env experiment.Env, dir string) (*product, error) {
	outcome, err := k.config.Run(ctx, order.Spec, env)
	if err != nil {
		return nil, err
	}
	return writeOutcome(ctx, k.db, dir, outcome)
}

type auditKind struct{ *state }

func (auditKind) describe(_ context.Context, _ Caller, order protocol.Order) (experiment.Spec, error) {
	// Each budget is a dozen trials or more, and each trial a row in the queue.
	const mostBudgets = 20
	if err := takesOnly(order, protocol.Order{Spec: order.Spec, Options: order.Options}, "a spec and options"); err != nil {
		return order.Spec, err
	}
	if len(order.Options.Budgets) > mostBudgets {
		return order.Spec, Refuse(protocol.CodeBadInput, "an audit on a server may try up to %d budgets", mostBudgets)
	}
	return order.Spec.Resolve()
}

func (k auditKind) forecast(ctx context.Context, order protocol.Order, env experiment.Env) (experiment.Estimate, error) {
	return announcedEstimate(ctx, env, func(ctx context.Context, env experiment.Env) (*experiment.Outcome, error) {
		return k.config.Audit(ctx, order.Spec, order.Options, env)
	})
}

func (k auditKind) do(ctx context.Context, order protocol.Order, env experiment.Env, dir string) (*product, error) {
	outcome, err := k.config.Audit(ctx, order.Spec, order.Options, env)
	if err != nil {
		return nil, err
	}
	return writeOutcome(ctx, k.db, dir, outcome)
}

type certifyKind struct{ *state }

func (certifyKind) describe(_ context.Context, _ Caller, order protocol.Order) (experiment.Spec, error) {
	if err := takesOnly(order, protocol.Order{Spec: order.Spec}, "a spec"); err != nil {
		return order.Spec, err
	}
	return order.Spec.Resolve()
}

func (certifyKind) forecast(ctx context.Context, order protocol.Order, env experiment.Env) (experiment.Estimate, error) {
	return announcedEstimate(ctx, env, func(ctx context.Context, env experiment.Env) (*experiment.Outcome, error) {
		return experiment.Certify(ctx, order.Spec, env)
	})
}

func (k certifyKind) do(ctx context.Context, order protocol.Order, env experiment.Env, dir string) (*product, error) {
	outcome, err := experiment.Certify(ctx, order.Spec, env)
	if err != nil {
		return nil, err
	}
	return writeOutcome(ctx, k.db, dir, outcome)
}

// takesOnly refuses an order with more than its kind uses, which would be ignored without a word.
func takesOnly(order, used protocol.Order, what string) error {
	used.Kind = order.Kind
	if !reflect.DeepEqual(order, used) {
		return Refuse(protocol.CodeBadInput, "an order to %s takes only %s", order.Kind, what)
	}
	return nil
}

// announcedEstimate begins some work, and stops it once it has checked its input
// and announced its cost.
func announcedEstimate(ctx context.Context, env experiment.Env, work func(context.Context, experiment.Env) (*experiment.Outcome, error)) (experiment.Estimate, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var announced *experiment.Estimate
	env.Emit = func(e experiment.Event) {
		if e.Estimate != nil && announced == nil {
			announced = e.Estimate
			stop()
		}
	}
	_, err := work(ctx, env)
	switch {
	case announced != nil && (err == nil || errors.Is(err, context.Canceled)):
		return *announced, nil
	case err != nil:
		return experiment.Estimate{}, err
	default:
		return experiment.Estimate{}, errors.New("the work ended without an estimate")
	}
}

// writeOutcome has the report call each upload by its file's name. The Result keeps
// the IDs, with which the job can be submitted again.
func writeOutcome(ctx context.Context, db reader, dir string, outcome *experiment.Outcome) (*product, error) {
	withNames := func(spec experiment.Spec) experiment.Spec {
		for _, value := range FileKeys(&spec) {
			// A finished job is not worth failing for a title.
			if upload, err := findUpload(ctx, db, Administrator, *value); err == nil {
				*value = upload.Name
			}
		}
		return spec
	}
	err := runfolder.WriteAs(dir, outcome, withNames) // which may add a warning
	return &product{result: new(outcome.Result)}, err
}
