package mcp

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/postern-sdk/postern/sdk"
)

const (
	// healthPatience is how long the probe's query may wait for a slot.
	healthPatience = 3 * time.Second
	// healthLasts is how long an answer stands. The route needs no token, so it must cost next to nothing.
	healthLasts = 250 * time.Millisecond
)

// health serves /healthz. The cause of a failure goes to the operator's log, and not to the stranger who asks.
type health struct {
	client *sdk.Client
	logger *slog.Logger

	mu      sync.Mutex
	probed  time.Time
	failing bool
}

func (h *health) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if h.isFailing(context.WithoutCancel(r.Context())) {
		http.Error(w, "the server cannot do work; its log says why", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

func (h *health) isFailing(ctx context.Context) bool {
	asked := time.Now()
	h.mu.Lock()
	defer h.mu.Unlock()
	if asked.Sub(h.probed) < healthLasts {
		return h.failing
	}
	ctx, cancel := context.WithTimeout(ctx, healthPatience)
	defer cancel()
	err := h.client.Healthy(ctx)
	if err != nil && !h.failing {
		h.logger.Error("the server cannot do work", "cause", err)
	}
	h.probed, h.failing = time.Now(), err != nil
	return h.failing
}
