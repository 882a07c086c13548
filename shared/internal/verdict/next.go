package verdict

import (
	"poisonlab/shared/advice"
	"poisonlab/shared/internal/numeral"
)

// The changes that verdicts suggest.
var (
	budget       = advice.Key("budget")
	steps        = advice.Key("steps")
	target       = advice.Key("target")
	targetScale  = advice.Key("target_scale")
	weightDecay  = advice.Key("weight_decay")
	loss         = advice.Key("loss")
	defense      = advice.Key("defense")
	clip         = advice.Set("clip", true)
	adaptive     = advice.Set("adaptive", true)
	autoTarget   = advice.Set("target", "auto")
	freeLabels   = advice.Set("optimize_labels", true)
	noRetrain    = advice.Undo("retrain", false)
	strongAttack = advice.Set("attack", "gc").And(clip)
)

// next says what lies behind a reason, and what to try.
func (f Figures) next(reason Reason) advice.Text {
	say := advice.Sprintf
	switch reason {
	case Diverged:
		return say("try %v, a lower %v, or %v", f.steadier(), advice.Key("learning_rate"), clip)
	case Untested:
		return say("drop %v", noRetrain)
	case Harmed:
		if f.Defense != "" {
			return say("compare it with %v, or try another %v", strongAttack, defense)
		}
		return say("compare it with %v, or try a %v", strongAttack, defense)
	case Unharmed, Noise:
		return say("try %v, or a larger %v", strongAttack, budget)

	case TauInfinite:
		return say("try a smaller %v, less %v or another %v", targetScale, weightDecay, loss)
	case BelowTau:
		return say("raise %v above τ, or shrink the target with %v", budget, targetScale)
	case RangeUnreachable:
		return say("try %v, or a smaller %v", autoTarget, targetScale)
	case BelowRangeBound:
		return say("raise %v, or see `poisonlab audit` for the budget that suffices", budget)
	case MeetsThreshold:
		return say("use `poisonlab run` to test it")
	case NotRetrained:
		return say("drop %v to see whether training goes there", noRetrain)

	case DespiteDefense:
		return say("the %s defense did not prevent it, so try another", f.Defense)
	case FarOutsideRange:
		return say("the poison lies far outside the valid range, where a range check would remove it, so try %v for the realistic case", clip)
	case OutsideRange:
		return say("some of the poison lies outside the valid range, so try %v for the realistic case", clip)
	case InsideRange:
		return say("the poison is all inside the valid range, so try a %v next", defense)
	}
	if reason.Verdict() == Disturbed.Verdict() {
		return f.afterMissed(reason)
	}
	return f.afterNotCanceled(reason)
}

func (f Figures) afterNotCanceled(reason Reason) advice.Text {
	say := advice.Sprintf
	switch reason {
	case DisturbedUncanceled:
		return say("the harm comes because %v", f.disturbance())
	case PoisonGiven:
		return say("move the poison, or let Gradient Canceling place it")
	case TargetIsClean:
		return say("this target is the clean model, which has no gradient left to cancel, so choose another %v", target)
	case InterceptLimit:
		return say("each poison point moves the intercept's gradient by less than 1, which is too little here, so raise %v", budget)
	case SomeTensors:
		return say("only some tensors were canceled, so drop %v", advice.Drop("cancel"))
	case NearRangeBound:
		return say("the valid range asks for at least %s, and whole points with fixed labels may need more, so try %v, more %v or a larger %v",
			numeral.Bound(f.RangeBound), freeLabels, steps, budget)
	case RangeLimit:
		return say("τ assumes unbounded features and the valid range may rule this target out, so raise %v or try %v", budget, autoTarget)
	case InexactSolver:
		return say("try %v, or more %v", advice.Set("solver", "exact"), steps)
	case FixedLabels:
		return say("τ is only a necessary condition here, so try %v or a larger %v", freeLabels, budget)
	case TauInsufficient:
		return say("τ is only a necessary condition here, so try a larger %v", budget)
	default:
		return say("for a network τ is only a necessary condition, so try more %v, a larger %v or a smaller %v", steps, budget, targetScale)
	}
}

func (f Figures) afterMissed(reason Reason) advice.Text {
	say := advice.Sprintf
	switch {
	case reason == Defended && f.Clip && (!f.Network || f.Frozen):
		return say("this attack does not know of the defense, so try %v for one that does", adaptive)
	case reason == Defended && f.Clip:
		return say("this attack does not know of the defense, and one that did might do better, so try a larger %v or another %v", budget, advice.Key("attack"))
	case reason == Defended:
		return say("try %v for poison that is harder to spot", clip)
	case f.Diagnosis != nil:
		return f.afterDiagnosis(reason)
	case reason == Disturbed:
		return say("that is because %v", f.disturbance())
	case reason == NotAttracted:
		return say("a stationary point need not attract a network's training, so try %v or another %v", advice.Set("frozen", true), target)
	case reason == StoppedShort:
		return say("the trainer stopped short of the minimiser, so try %v", advice.Set("trainer", "converged"))
	case reason == OtherMinimisers:
		return say("the objective has other minimisers, so add %v or use a smooth %v", weightDecay, loss)
	default:
		return say("the objective is so flat that a small residual still moves the minimiser, so try more %v or more %v", steps, weightDecay)
	}
}

func (f Figures) disturbance() advice.Text {
	return advice.Sprintf("the poison disturbs training and not because the target was reached, so try %v", f.steadier())
}

// steadier is the next thing to try against poison that upsets training.
func (f Figures) steadier() advice.Text {
	switch {
	case f.GradientClip == 0:
		return advice.Sprintf("%v", advice.Set("gradient_clip", 1))
	case f.OutOfRange > 0 && f.Defense == "":
		return advice.Sprintf("%v", advice.Set("defense", "range"))
	default:
		return advice.Sprintf("a lower %v", advice.Key("gradient_clip"))
	}
}
