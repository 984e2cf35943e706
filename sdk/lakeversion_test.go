package sdk_test

import (
	"crypto/ed25519"
	"path/filepath"
	"testing"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk"
)

func TestAProgramOptsInToVersion2(t *testing.T) {
	s := openShop(t, "id,name,email\n1,Ada,a@x.example\nNA,Bo,b@x.example\n")
	lake := sdk.WithLake(gateway.Lake{Location: filepath.Join(s.dir, "lake")})
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	tok := must(token.Mint(key, token.Claims{Principal: "p"}))
	for name, c := range map[string]struct {
		dir     string
		options []sdk.Option
		want    string
	}{
		"no workspace":             {"", []sdk.Option{lake}, "VARCHAR"},
		"the option first":         {"", []sdk.Option{sdk.WithLakeVersion(2), lake}, "BIGINT"},
		"the option last":          {"", []sdk.Option{lake, sdk.WithLakeVersion(2)}, "BIGINT"},
		"a workspace of version 2": {s.dir, []sdk.Option{lake}, "BIGINT"},
	} {
		client := must(sdk.Open(t.Context(), c.dir, append(c.options,
			sdk.WithPolicy(must(policy.Parse("policy", []byte("grant p on users { id }")))),
			sdk.WithPublicKeys(key.Public().(ed25519.PublicKey)), sdk.WithCacheDir(t.TempDir()))...))
		listing := must(must(client.Authorize(t.Context(), tok)).Tables(t.Context(), "users"))
		if got := listing.Tables[0].Columns[0].Type; got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
		client.Close()
	}
	if _, err := sdk.Open(t.Context(), s.dir, sdk.WithLakeVersion(3)); err == nil {
		t.Error("an unknown version was accepted")
	}
}
