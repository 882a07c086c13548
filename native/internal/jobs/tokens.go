package jobs

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"poisonlab/shared/protocol"
)

// SecretPrefix begins every token that a lab makes.
const SecretPrefix = "pl_"

var errUnknownToken = Refuse(protocol.CodeUnauthorized, "the token is wrong, or was replaced or revoked: ask whoever runs this server for a new one")

// NewSecret returns a token with 130 random bits.
func NewSecret() string { return SecretPrefix + strings.ToLower(rand.Text()) }

// hashOf needs no salt or stretching, since secrets are random.
func hashOf(secret string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(secret))) }

// issueToken stores an owner with a new token, in place of any that it had.
func (c *change) issueToken(ctx context.Context, owner *protocol.Owner) (secret string, err error) {
	text, err := encode(owner)
	if err != nil {
		return "", err
	}
	secret = NewSecret()
	return secret, c.exec(ctx, `INSERT INTO owners VALUES ($1, $2, 0, $3) ON CONFLICT (id) DO UPDATE SET hash = $2`, owner.ID, hashOf(secret), text)
}

// Rotate replaces each owner's token, and gives one again to an owner who was
// revoked. set may first change the owner's expiry.
func (o Owners) Rotate(ctx context.Context, names []string, set func(*protocol.Identity)) ([]Grant, error) {
	grants := make([]Grant, len(names))
	ids := make([]string, len(names))
	return grants, o.edit(ctx, names, func(ctx context.Context, c *change, i int, owner *protocol.Owner) error {
		all, err := allOwners(ctx, c)
		if err != nil {
			return err
		}
		set(&owner.Identity)
		switch current := named(all, owner.Name)[0]; {
		case slices.Contains(ids[:i], owner.ID):
			return Refuse(protocol.CodeBadInput, "%q is listed twice, and only its last token would work: list it once", owner.Name)
		case current.ID != owner.ID && current.Revoked.IsZero():
			return Refuse(protocol.CodeConflict, "another owner is now called %q: if they are one person, use poisonlab token merge %s %s", owner.Name, owner.ID, current.ID)
		case owner.Expired(time.Now()): // the clock of Authenticate; c.now is rounded down
			return Refuse(protocol.CodeBadInput, "the time of %q has run out, so a new token would not work: add --expires", owner.Name)
		}
		owner.Rotated = c.now
		owner.Revoked = time.Time{}
		ids[i] = owner.ID
		grants[i].Name = owner.Name
		grants[i].Secret, err = c.issueToken(ctx, owner)
		return err
	})
}

// Revoke ends the tokens of all the named owners, or of none. Their jobs and uploads stay.
func (o Owners) Revoke(ctx context.Context, names []string) error {
	return o.edit(ctx, names, func(_ context.Context, c *change, _ int, owner *protocol.Owner) error {
		if !owner.Revoked.IsZero() {
			return Refuse(protocol.CodeNotFound, "there is no live token called %q: see poisonlab token list", owner.Name)
		}
		owner.Revoked = c.now
		return nil
	})
}

// Authenticate returns the holder of a secret.
func (o Owners) Authenticate(ctx context.Context, secret string) (Caller, error) {
	found, err := documents[protocol.Owner](ctx, o.db, `SELECT record FROM owners WHERE hash = $1 AND revoked = 0`, hashOf(secret))
	switch {
	case err != nil:
		return Caller{}, err
	case len(found) == 0:
		return Caller{}, errUnknownToken
	case found[0].Expired(time.Now()):
		return Caller{}, Refuse(protocol.CodeUnauthorized, "the token expired on %s: ask whoever runs this server to extend it",
			found[0].Expires.UTC().Format("2006-01-02 at 15:04 UTC"))
	}
	return Caller{found[0].ID, found[0].Identity}, nil
}

// Lapsed returns those of the secrets that Authenticate would now refuse, in one query.
func (o Owners) Lapsed(ctx context.Context, secrets []string) ([]string, error) {
	now, working := time.Now(), map[string]bool{}
	err := o.db.query(ctx, func(row scanner) error {
		var hash string
		var text []byte
		if err := row.Scan(&hash, &text); err != nil {
			return err
		}
		var holder protocol.Identity
		err := json.Unmarshal(text, &holder)
		working[hash] = !holder.Expired(now)
		return err
	}, `SELECT hash, record FROM owners WHERE revoked = 0`)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(secrets), func(secret string) bool { return working[hashOf(secret)] }), nil
}
