package jobs

import (
	"context"
	"slices"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
)

const (
	// worthACard is the estimate, in seconds, above which an auto job goes to a CUDA worker.
	worthACard = 10
	// overrun is how many times its token's limit a job may really take, since
	// the limit is first applied to a rough estimate.
	overrun = 3
	// longestEstimate, a century, keeps absurd estimates fit for JSON and time.Duration.
	longestEstimate = 100 * 365 * 24 * 3600
)

// candidate is an order that could be carried out, if it is within the limits.
type candidate struct {
	protocol.Forecast
	order  protocol.Order
	device string
	// digest is the same for orders that would give the same files.
	digest string
}

// Forecast says what Submit would do with an order.
func (q *Queue) Forecast(ctx context.Context, who Caller, order protocol.Order) (protocol.Forecast, error) {
	job, err := admit(ctx, q.state, who, order)
	if err != nil {
		return protocol.Forecast{}, err
	}
	twin, err := findTwin(ctx, q.state, q.db, job.digest)
	if twin != nil {
		job.Cached = true
		job.Refusal = nil
	}
	return job.Forecast, err
}

// admit checks an order, and finds what it would cost and where it would run.
func admit(ctx context.Context, s *state, who Caller, order protocol.Order) (job candidate, err error) {
	defer survive(&err)
	kind, err := kindOf(s, order.Kind)
	if err != nil {
		return job, err
	}
	if err := vet(order.Spec); err != nil {
		return job, err
	}
	job.Spec, err = kind.describe(ctx, who, order)
	if err != nil {
		return job, err
	}
	job.order = order
	if order.Kind == protocol.KindRun {
		job.order.Spec = job.Spec // so that two wordings of one run are twins
	}
	if _, err := nameUploads(ctx, s.db, who, job.order); err != nil {
		return job, err
	}
	workers, err := liveWorkers(ctx, s.db)
	if err != nil {
		return job, err
	}
	hasCard := slices.ContainsFunc(workers, func(w liveWorker) bool { return w.Device == cudaQueue })
	if job.Spec.Device == cudaQueue && !hasCard {
		return job, Refuse(protocol.CodeBadInput, "this server has no CUDA worker now: drop %v", advice.Drop("device"))
	}
	from := inputs{s, who.Limits.JobMemoryBytes}
	// First, so that data that is slow to fetch or read holds up no other forecast.
	job.digest, err = digestOf(ctx, from, job.order)
	if err != nil {
		return job, err
	}
	job.Estimate, err = estimate(ctx, from, kind, job.order)
	if err != nil {
		return job, err
	}
	job.device = cpuQueue
	if job.Spec.Device == cudaQueue || job.Spec.Device != cpuQueue && hasCard && job.Estimate.Seconds > worthACard {
		job.device = cudaQueue
	}
	job.Refusal = checkSize(job, who.Limits, workers)
	return job, nil
}

// nameUploads fails unless who may see every upload in the order.
func nameUploads(ctx context.Context, db reader, who Caller, order protocol.Order) (map[string]string, error) {
	ids := uploadsIn(order.Spec)
	if order.Rows != "" {
		ids = append(ids, order.Rows)
	}
	names := map[string]string{}
	for _, id := range ids {
		upload, err := findUpload(ctx, db, who, id)
		if err != nil {
			return nil, err
		}
		names[id] = upload.Name
	}
	return names, nil
}

// estimate forecasts for this machine's CPU, since a card may be elsewhere.
func estimate(ctx context.Context, from inputs, kind kind, order protocol.Order) (experiment.Estimate, error) {
	select {
	case from.forecasts <- struct{}{}:
		defer func() { <-from.forecasts }()
	case <-ctx.Done():
		return experiment.Estimate{}, ctx.Err()
	}
	device, release, err := from.config.OpenDevice(cpuQueue)
	if err != nil {
		return experiment.Estimate{}, err
	}
	defer release()

	order.Spec.Device = cpuQueue
	need, err := kind.forecast(ctx, order, experiment.Env{Device: device, LoadData: from.loadData, LoadWeights: from.loadWeights})
	return bounded(need), err
}

func bounded(need experiment.Estimate) experiment.Estimate {
	if !(need.Seconds < longestEstimate) {
		need.Seconds = longestEstimate
	}
	return need
}

func checkSize(job candidate, limits protocol.Limits, workers []liveWorker) *protocol.Error {
	var memory int64
	for _, w := range workers {
		if w.Device == job.device {
			memory = max(memory, w.memory)
		}
	}
	smaller := advice.Sprintf("lower %v, %v or %v, or choose a smaller %v", advice.Key("limit"), advice.Key("budget"), advice.Key("memory_mb"), advice.Key("model"))
	switch need := job.Estimate; {
	case limits.JobSeconds > 0 && need.Seconds > limits.JobSeconds:
		return Refuse(protocol.CodeOverLimit, "the job would take about %s, and this token allows %s: %v",
			figure.Duration(need.Seconds), figure.Duration(limits.JobSeconds), shorter)
	case limits.JobMemoryBytes > 0 && need.Bytes > limits.JobMemoryBytes:
		return Refuse(protocol.CodeOverLimit, "the job would need about %s of memory, and this token allows %s: %v",
			FormatBytes(need.Bytes), FormatBytes(limits.JobMemoryBytes), smaller)
	case memory > 0 && need.Bytes > memory:
		return Refuse(protocol.CodeOverLimit, "the job would need about %s of memory, and the largest worker has %s: %v",
			FormatBytes(need.Bytes), FormatBytes(memory), smaller)
	}
	return nil
}

var shorter = advice.Sprintf("lower %v, %v or %v", advice.Key("limit"), advice.Key("epochs"), advice.Key("steps"))

// checkOverrun refuses to let a job go on that has spent far more than its limit.
func checkOverrun(limits protocol.Limits, spent float64) *protocol.Error {
	if limits.JobSeconds == 0 || spent <= overrun*limits.JobSeconds {
		return nil
	}
	return Refuse(protocol.CodeOverLimit, "the job ran for %s, and this token allows about %s: %v",
		figure.Duration(spent), figure.Duration(limits.JobSeconds), shorter)
}
