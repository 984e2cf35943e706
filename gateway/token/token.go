// Package token mints, narrows and verifies the Biscuit tokens that say who a
// caller is and how much of the caller's rights it may use.
//
// An operator calls [Mint], any holder may call [Attenuate], and a gateway calls
// [Verify] once and then asks the [Token] on every request.
//
// A holder can append whatever it likes to a token, so every token is hostile
// input. The Biscuit library signs and checks signatures, and only ever sees a
// token that has passed an allow-list. Its Datalog engine is never run: it can
// panic, outlast its time limit, time out on a good token and write to stdout.
// The checks that the allow-list admits need no search, and are evaluated here.
package token

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/biscuit-auth/biscuit-go/v2"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
)

// A Token is a token whose signatures hold. It is immutable, safe for use by
// several goroutines, and keeps nothing from which the token's text could be
// rebuilt.
//
// It may be cached, but it says nothing of revocation or of whether its key is
// still trusted: test those, and [Token.Valid], on every request.
type Token struct {
	claims Claims
	checks []condition
	ids    []string
	key    ed25519.PublicKey
}

// Verify checks that tok has the form Postern accepts and was signed by one of
// keys. It does not look at the clock. The error is [ErrMalformed] or
// [ErrSignature].
func Verify(tok string, keys ...ed25519.PublicKey) (*Token, error) {
	g, err := guard(tok)
	if err != nil {
		return nil, err
	}
	b, err := biscuit.Unmarshal(g.raw)
	if err != nil {
		return nil, errDamaged
	}
	for _, key := range keys {
		// Other Biscuit libraries leave the key id out unless asked, so a token
		// without one is tried against every key.
		if len(key) != ed25519.PublicKeySize || g.keyID != nil && *g.keyID != KeyID(key) {
			continue
		}
		// Authorizer checks the chain of signatures and the proof. Its result,
		// which would run Datalog, is dropped.
		if _, err := b.Authorizer(key); err == nil {
			return &Token{claims: g.claims, checks: g.checks, ids: g.ids, key: slices.Clone(key)}, nil
		}
	}
	return nil, fmt.Errorf("%w: it was altered, comes from another workspace, or its key is retired; mint a new one", ErrSignature)
}

// KeyID returns the id by which a token names its root key: the first four
// bytes of the key's SHA-256, big-endian. It only picks the key to try.
func KeyID(key ed25519.PublicKey) uint32 {
	sum := sha256.Sum256(key)
	return binary.BigEndian.Uint32(sum[:])
}

// Claims returns what the authority block says. Expires is the earliest expiry
// of any block.
func (t *Token) Claims() Claims { return t.claims.clone() }

// ID returns the revocation id of the last block, in hex. It is safe to log.
// Revoking it ends this token and all derived from it, but not its parent.
//
// It does not tell tokens apart: whoever holds two can append blocks that give
// both one ID. To key a cache, use [Token.RevocationIDs].
func (t *Token) ID() string { return t.ids[len(t.ids)-1] }

// RevocationIDs returns the id of each block, the authority block first. The
// token is revoked if any of them is.
//
// An id is a block's signature. A holder can spell one token in many ways (with
// no padding, with no key id, sealed), but cannot change a signature in it.
func (t *Token) RevocationIDs() []string { return slices.Clone(t.ids) }

// Key returns the root key that signed the token.
func (t *Token) Key() ed25519.PublicKey { return slices.Clone(t.key) }

// Valid reports why the token is of no use at this time at a gateway with this
// audience (empty for none): [ErrExpired], [ErrAudience] or [ErrCheck].
func (t *Token) Valid(now time.Time, audience string) error {
	switch {
	case !now.Before(t.claims.Expires):
		return fmt.Errorf("%w since %s; mint a new one", ErrExpired, formatDate(t.claims.Expires.Unix()))
	case audience != t.claims.Audience:
		return audienceError(t.claims.Audience, audience)
	}
	r := request{time: now.Unix(), open: 1<<relationSlot | 1<<columnSlot | 1<<sinkSlot}
	r.text[audienceSlot] = audience
	if t.evaluate(&r) == no {
		return fmt.Errorf("%w: one of its checks rules out every request at this time and audience; `postern token inspect` lists them", ErrCheck)
	}
	return nil
}

// AllowsSink returns false if a check forbids the sink whatever the column.
// True is no permission: only [Token.Allows] gives that.
func (t *Token) AllowsSink(now time.Time, audience, sink string) bool {
	r := request{time: now.Unix(), open: 1<<relationSlot | 1<<columnSlot}
	r.text[audienceSlot], r.text[sinkSlot] = audience, sink
	return t.evaluate(&r) != no
}

// Allows reports whether every check lets this column go to this sink. Relation
// and column names fold ASCII case; audiences and sinks match exactly.
//
// It takes one column and one sink because a Biscuit check is existential:
// offered an allowed and a forbidden column together, it would pass.
func (t *Token) Allows(now time.Time, audience, relation, column, sink string) bool {
	r := request{time: now.Unix()}
	r.text[audienceSlot], r.text[sinkSlot] = audience, sink
	r.text[relationSlot], r.text[columnSlot] = ascii.Fold(relation), ascii.Fold(column)
	return t.evaluate(&r) == yes
}

func (t *Token) evaluate(r *request) truth {
	// The zero Token has no checks, and must not pass for that reason.
	if len(t.checks) == 0 || r.text[audienceSlot] != t.claims.Audience {
		return no
	}
	return every(t.checks, r)
}
