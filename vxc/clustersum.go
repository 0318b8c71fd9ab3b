package vxc

import (
	"cmp"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/propagate"
)

// clusterSum is a line whose F is the weighted sum of the clusters' own, each padded with zeros.
type clusterSum struct {
	*clusters
	branch    contour.Branch
	sector    int         // of a column
	followers []*follower // of each cluster; along the diagonal, that for each sector in turn
	work      [manybody.MaxGroundSites * manybody.MaxGroundSites]complex128
}

// attach follows the clusters, which must have their states.
func (s *clusterSum) attach() {
	s.followers = nil
	diagonal, change := s.branch == contour.EqualTime, manybody.Remove
	if s.branch == contour.Greater {
		change = manybody.Add
	}
	for sector := range s.basis.Sectors {
		for i := 0; i < len(s.list) && (diagonal || sector == s.sector); i++ {
			c, pool := s.list[i], serial
			if diagonal {
				pool = c.pool
			}
			f := c.follow(c.excite(change, sector, pool), diagonal)
			f.sector, s.followers = sector, append(s.followers, f)
		}
	}
}

// of returns the followers of a stage's sector.
func (s *clusterSum) of(st *stage) []*follower {
	if s.branch != contour.EqualTime {
		return s.followers
	}
	return s.followers[st.sector*len(s.list):][:len(s.list)]
}

func (*clusterSum) auxLength() int { return 0 }

func (s *clusterSum) begin(*stage) []complex128 {
	s.attach()
	for _, f := range s.followers {
		f.excited.Set(f.state, 0)
		f.measure(lastNode)
	}
	return nil
}

func (s *clusterSum) advance(from, to float64) (err error) {
	if s.branch == contour.EqualTime {
		return s.each(func(i int, c *cluster) error {
			err := c.advance(from, to)
			for at := i; at < len(s.followers) && err == nil; at += len(s.list) {
				err = s.followers[at].advance(from, to)
			}
			return err
		})
	}
	for _, f := range s.followers { // the columns are the parallel tasks
		err = cmp.Or(err, f.advance(from, to))
	}
	return err
}

// addBlock adds a matrix of the given width to the diagonal block of dst at a place.
func (s *clusterSum) addBlock(dst, block []complex128, width int, at place) {
	for j := range width {
		kernel.Axpy(dst[at.first+(at.first+j)*s.n:][:width], complex(at.weight, 0), block[j*width:])
	}
}

func (s *clusterSum) product(st *stage, f, _, _, _ []complex128) {
	for _, c := range s.of(st) {
		c.field(s.work[:], st, c.places[0].first)
		for _, at := range c.places {
			s.addBlock(f, s.work[:], c.model.Sites(), at)
		}
	}
}

func (s *clusterSum) addHole(st *stage, hole [2][]complex128, _, _ []complex128) {
	for _, c := range s.of(st) {
		m := c.measured[st.node]
		for _, at := range c.places {
			for spin := range hole {
				for k := range m.Sites {
					s.addBlock(hole[spin][(at.first+k)*s.n*s.n:], m.Hole[spin][k*len(m.G):], m.Sites, at)
				}
			}
		}
	}
}

// auditHole is for one cluster that is the whole model. Its hole must fit the G and the density
// that the engine has propagated.
func (s *clusterSum) auditHole(st *stage, g []complex128) (sum, onTop float64) {
	hole := s.of(st)[0].measured[st.node].Hole
	for at, v := range g {
		var same, opposite complex128
		for k := range s.n {
			same, opposite = same+hole[0][at+k*len(g)], opposite+hole[1][at+k*len(g)]
		}
		if s.branch != contour.Greater {
			same += v
		}
		i := at % s.n
		sum = max(sum, cmplx.Abs(same), cmplx.Abs(opposite))
		onTop = max(onTop, cmplx.Abs(hole[0][at+i*len(g)]+st.rho[i*(s.n+1)]*v))
	}
	return sum, onTop
}

func (s *clusterSum) state() (arrays []propagate.Array) {
	for _, f := range s.followers[:len(s.list)] {
		if f.equalTime {
			arrays = append(arrays, f.state.Arrays()...)
		} else {
			arrays = append(arrays, propagate.Array{Data: f.excited.Vector()})
		}
	}
	return arrays
}

func (s *clusterSum) restore(c *packing.Cursor) {
	for i := 0; i < len(s.list) && s.branch == contour.EqualTime; i++ {
		s.list[i].restore(c)
	}
	if !c.Require(true) {
		return
	}
	s.attach()
	for _, f := range s.followers {
		if !f.equalTime {
			c.Fill(f.excited.Vector())
		}
		f.measure(lastNode)
	}
}

// The rest makes the sum along the diagonal a source, but for its start.

func (s *clusterSum) column(branch contour.Branch, sector int) column {
	return &clusterSum{clusters: s.clusters, branch: branch, sector: sector}
}

func (s *clusterSum) correlation(st *stage, site int) (sum float64) {
	for _, c := range s.of(st) {
		m := c.measured[st.node]
		for _, at := range c.places {
			if i := site - at.first; i >= 0 && i < m.Sites {
				sum += at.weight * imag(m.Hole[1][i*(1+m.Sites+len(m.G))])
			}
		}
	}
	return sum
}

func (s *clusterSum) kickedSum(angles []float64) (*clusterSum, error) {
	k := &clusterSum{clusters: &clusters{problem: s.problem}}
	for _, c := range s.list {
		for _, at := range c.places {
			copied, err := c.kicked(at, angles)
			if err != nil {
				return nil, err
			}
			k.list = append(k.list, copied)
		}
	}
	k.begin(nil)
	return k, nil
}

// density is the weighted sum of the clusters' density matrices.
func (s *clusterSum) density() []complex128 {
	rho := make([]complex128, s.basis.Size())
	for _, c := range s.followers {
		for _, at := range c.places {
			s.addBlock(rho[c.sector*s.n*s.n:], c.measured[lastNode].G, c.model.Sites(), at)
		}
	}
	timesMinusI(rho)
	return rho
}

// companions is the number of states that the columns add to a cluster.
func (s *clusterSum) companions(c *cluster) float64 {
	return (s.lines() - 1) * float64(s.basis.Sectors*c.model.Sites())
}
