package jobs

import (
	"context"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"poisonlab/shared/protocol"
)

// longestName, in characters, fits a person's name or an email address.
const longestName = 64

// Caller is whoever holds a token.
type Caller struct {
	// ID is the owner's. It owns jobs and uploads, so a name that is used again inherits none.
	ID string
	protocol.Identity
}

// Administrator holds the token in the server's token file.
var Administrator = Caller{ID: "admin", Identity: protocol.Identity{Name: "admin", Role: protocol.Admin}}

// Sees reports whether the caller may see and change what has the given owner.
func (c Caller) Sees(owner string) bool { return c.Role == protocol.Admin || c.ID == owner }

// Owners is the lab's people. Each has one token at a time, of which only the
// hash is stored. Wherever an owner is named, its ID serves too.
type Owners struct{ *state }

// Grant is what Create or Rotate did for one name.
type Grant struct {
	Name string
	// Secret is the new token. It is empty if the name already had an owner.
	Secret string
	// Namesake is the ID of a revoked owner of the same name, whose things stay its own.
	Namesake string
}

// Create makes an owner like the given one for each name that has none. It makes
// all of them, or none.
func (o Owners) Create(ctx context.Context, names []string, like protocol.Identity) (grants []Grant, err error) {
	if !slices.Contains([]protocol.Role{protocol.Student, protocol.Admin, protocol.Monitor}, like.Role) {
		return nil, Refuse(protocol.CodeBadInput, "there is no role %q: choose student, admin or monitor", like.Role)
	}
	for i, name := range names {
		switch {
		case !isPlainText(name, longestName):
			return nil, Refuse(protocol.CodeBadInput, "%q cannot name a token: use up to %d printable characters", name, longestName)
		case name == Administrator.Name:
			return nil, Refuse(protocol.CodeBadInput, "%q is the server's own token: choose another name", name)
		case slices.Contains(names[:i], name):
			return nil, Refuse(protocol.CodeBadInput, "%q is listed twice, and two people should not share a token: give each a name of their own", name)
		}
	}
	err = o.update(ctx, func(ctx context.Context, c *change) error {
		all, err := allOwners(ctx, c)
		if err != nil {
			return err
		}
		grants = make([]Grant, len(names))
		for i, name := range names {
			grants[i].Name = name
			earlier := named(all, name)
			if len(earlier) > 0 && earlier[0].Revoked.IsZero() {
				continue
			}
			if len(earlier) > 0 {
				grants[i].Namesake = earlier[0].ID
			}
			owner := &protocol.Owner{ID: newID(), Identity: like, Created: c.now}
			owner.Name = name
			grants[i].Secret, err = c.issueToken(ctx, owner)
			if err != nil {
				return err
			}
		}
		return nil
	})
	return grants, err
}

func isPlainText(text string, most int) bool {
	return text != "" && text == strings.TrimSpace(text) && utf8.ValidString(text) && utf8.RuneCountInString(text) <= most &&
		!strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) })
}

// allOwners returns the owners with a token first.
func allOwners(ctx context.Context, db reader) ([]*protocol.Owner, error) {
	return documents[protocol.Owner](ctx, db, `SELECT record FROM owners ORDER BY revoked, id`)
}

func named(all []*protocol.Owner, name string) []*protocol.Owner {
	return slices.DeleteFunc(slices.Clone(all), func(owner *protocol.Owner) bool { return owner.Name != name })
}

// findOwner takes an ID, or a name. Of namesakes, a name means the one that is not revoked.
func findOwner(ctx context.Context, db reader, name string) (*protocol.Owner, error) {
	if name == Administrator.Name {
		return nil, Refuse(protocol.CodeBadInput, "the admin token is the server's own: to replace it, delete its file and restart the server")
	}
	all, err := allOwners(ctx, db)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(all, func(owner *protocol.Owner) bool { return owner.ID == name }); i >= 0 {
		return all[i], nil
	}
	switch found := named(all, name); {
	case len(found) == 0:
		return nil, Refuse(protocol.CodeNotFound, "there is no owner called %.80q: see poisonlab token list", name)
	case len(found) > 1 && !found[0].Revoked.IsZero():
		return nil, Refuse(protocol.CodeBadInput, "%d revoked owners are called %q: give one's ID, from poisonlab token list", len(found), name)
	default:
		return found[0], nil
	}
}

// edit changes each of the named owners, or none.
func (o Owners) edit(ctx context.Context, names []string, do func(ctx context.Context, c *change, i int, owner *protocol.Owner) error) error {
	return o.update(ctx, func(ctx context.Context, c *change) error {
		for i, name := range names {
			owner, err := findOwner(ctx, c, name)
			if err != nil {
				return err
			}
			if err := do(ctx, c, i, owner); err != nil {
				return err
			}
			if err := c.saveOwner(ctx, owner); err != nil {
				return err
			}
		}
		return nil
	})
}

func (c *change) saveOwner(ctx context.Context, owner *protocol.Owner) error {
	text, err := encode(owner)
	if err != nil {
		return err
	}
	revoked := 0
	if !owner.Revoked.IsZero() {
		revoked = 1
	}
	return c.exec(ctx, `UPDATE owners SET revoked = $1, record = $2 WHERE id = $3`, revoked, text, owner.ID)
}

// Change lets set change the limits and the expiry of each owner. Their unfinished
// jobs take the new limits at their next turn.
func (o Owners) Change(ctx context.Context, names []string, set func(*protocol.Identity)) error {
	return o.edit(ctx, names, func(ctx context.Context, c *change, _ int, owner *protocol.Owner) error {
		set(&owner.Identity)
		active, err := records(ctx, c, `owner = $1 AND `+unfinished, owner.ID)
		if err != nil {
			return err
		}
		for _, r := range active {
			r.Limits = owner.Limits
			if err := c.save(ctx, r); err != nil {
				return err
			}
		}
		return nil
	})
}

// checkOwner keeps a request that began before its owner was removed from leaving anything behind.
func checkOwner(ctx context.Context, db reader, who Caller) error {
	live, err := scalar[bool](ctx, db, `SELECT revoked = 0 FROM owners WHERE id = $1`, who.ID)
	if err == nil && !live && who.ID != Administrator.ID {
		return errUnknownToken
	}
	return err
}
