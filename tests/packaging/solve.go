// Solves a one-stop day through generated stubs, and prints the last answer.
package main

import (
	"context"
	"fmt"
	"os"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	milkrun "milkrun/v1"
)

// Debian's gRPC for Go is older than its protobuf, so its own codec does not know these messages.
type codec struct{}

func (codec) Name() string                               { return "proto" }
func (codec) Marshal(v interface{}) ([]byte, error)      { return proto.Marshal(v.(proto.Message)) }
func (codec) Unmarshal(data []byte, v interface{}) error { return proto.Unmarshal(data, v.(proto.Message)) }

func at(x, y float64) *milkrun.Location { return &milkrun.Location{X: &x, Y: &y} }

func main() {
	connection, err := grpc.Dial(os.Args[1], grpc.WithInsecure(), grpc.WithDefaultCallOptions(grpc.ForceCodec(codec{})))
	if err != nil {
		panic(err)
	}
	day := &milkrun.Instance{
		Depots:    []*milkrun.Depot{{Id: "d", Location: at(0, 0)}},
		Customers: []*milkrun.Customer{{Id: "c", Location: at(3, 4)}},
		Vehicles:  []*milkrun.Vehicle{{Id: "van"}},
	}
	client := milkrun.NewDispatchServiceClient(connection)
	answer, err := client.Solve(context.Background(), &milkrun.SolveRequest{Instance: day})
	if err != nil {
		panic(err)
	}
	fmt.Println(answer.GetStatus(), answer.GetSolution().GetCost().GetTotal())
}
