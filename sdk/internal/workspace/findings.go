package workspace

import (
	"context"
	"log/slog"

	"github.com/postern-sdk/postern/gateway/policy"
)

type withoutFindings struct{}

// WithoutFindings marks the context of a client whose log a model may read.
// The policy's findings name hidden columns, so they are then not logged.
func WithoutFindings(ctx context.Context) context.Context {
	return context.WithValue(ctx, withoutFindings{}, true)
}

// LogFindings has the gateway log what `postern check` would find, unless ctx is [WithoutFindings].
func (s *Settings) LogFindings(ctx context.Context, logger *slog.Logger) {
	if ctx.Value(withoutFindings{}) != nil {
		return
	}
	s.Gateway.Findings = func(f policy.Finding) {
		if f.Warning {
			logger.Warn("the policy may not do what it seems to", "line", f.Line, "finding", f.Message, "if_meant", "# accept "+f.Name)
		} else {
			logger.Error("the policy has a mistake", "line", f.Line, "finding", f.Message)
		}
	}
}
