package keyring

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/sdk/internal/reserve"
)

// ErrTokenID means that a text is not a token's id.
var ErrTokenID = errors.New("a token id is 128 hex digits; copy it from `postern audit --format json` or `postern token inspect`")

// revocations is trust/revoked.json. It is one JSON value and not a line an
// id, so that a copy cut short does not parse as a shorter list.
type revocations struct {
	Version int          `json:"version"`
	Revoked []revocation `json:"revoked"`
}

type revocation struct {
	ID   hexBytes  `json:"id"`
	Time time.Time `json:"time"`
}

func parseRevocations(data []byte) (list revocations, err error) {
	if err := decode(data, &list); err != nil {
		return revocations{}, err
	}
	if list.Revoked == nil || slices.ContainsFunc(list.Revoked, func(r revocation) bool { return len(r.ID) != ed25519.SignatureSize }) {
		return revocations{}, errDamaged
	}
	return list, nil
}

func parseRevokedSet(data []byte) (map[string]bool, error) {
	list, err := parseRevocations(data)
	set := make(map[string]bool, len(list.Revoked))
	for _, entry := range list.Revoked {
		set[hex.EncodeToString(entry.ID)] = true
	}
	return set, err
}

const restoreRevocations = `no token is accepted until it is restored (a list of none is {"version": 1, "revoked": []})`

// Revoked reports whether any of a token's revocation ids had been revoked a
// quarter of a second ago. A list that is missing or damaged is an error, never
// an empty list, and the answer is then true.
func (r *Ring) Revoked(ids []string) (bool, error) {
	set, err := r.revoked.Get()
	if err != nil {
		return true, r.unreadable(revokedFile, err, restoreRevocations)
	}
	return slices.ContainsFunc(ids, func(id string) bool { return set[id] }), nil
}

// Revoke ends the token with this id and all that were derived from it. Doing
// so twice is no error.
func (r *Ring) Revoke(id string) error {
	raw, err := hex.DecodeString(strings.TrimSpace(id))
	if err != nil || len(raw) != ed25519.SignatureSize {
		return ErrTokenID
	}
	defer r.revoked.Invalidate()
	read := func() (revocations, error) { return load(r, revokedFile, parseRevocations, restoreRevocations) }
	add := func(list revocations) error {
		if slices.ContainsFunc(list.Revoked, func(entry revocation) bool { return bytes.Equal(entry.ID, raw) }) {
			return nil
		}
		list.Revoked = append(list.Revoked, revocation{ID: raw, Time: now()})
		return r.writeShared(revokedFile, list)
	}
	return reserve.Write(r.dir, reserve.ForRevocation, func() error { return update(r, revokedFile, read, add) })
}
