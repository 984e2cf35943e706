package sdk_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk"
)

func TestTypesAreStrippedOnlyInAWorker(t *testing.T) {
	s := openShop(t, shopUsers, sdk.WithWorkers(gateway.Workers{Executable: "no-such-program", Required: true}))
	if _, err := s.agent.RunCode(t.Context(), sdk.Script{Source: []byte("return 1")}); err != nil {
		t.Errorf("plain JavaScript: %v", err)
	}
	if _, err := s.agent.RunCode(t.Context(), sdk.Script{Source: []byte("return 1 as number")}); code(err) != gateway.CodeInternal {
		t.Errorf("TypeScript: %v", err)
	}
}

func TestWithCacheDirCoversTheSandbox(t *testing.T) {
	usual, chosen := t.TempDir(), t.TempDir()
	t.Setenv("XDG_CACHE_HOME", usual)
	s := openShop(t, shopUsers, sdk.WithCacheDir(chosen))
	must(must(s.agent.RunCode(t.Context(), script("emit('file', inputs.u as object)", "file"))).Wait(context.Background()))
	native, _ := filepath.Glob(filepath.Join(chosen, "sandbox", "*", "*", "*"))
	if elsewhere := must(os.ReadDir(usual)); len(native) != 1 || len(elsewhere) != 0 {
		t.Errorf("the chosen folder has %q, and the usual one %v", native, elsewhere)
	}
}
