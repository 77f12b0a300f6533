// Plans 70 parts on four machines, then shows how a bad request is refused.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "batchline/v1"
)

func main() {
	address, given := os.LookupEnv("BATCHLINE_SERVER")
	if !given {
		address = "localhost:50051"
	}
	// With this policy, gRPC repeats a call that found the server busy or out of reach.
	config, err := os.ReadFile("service_config.json")
	if err != nil {
		log.Fatal(err)
	}
	// From grpc-go 1.63 on: grpc.NewClient, with insecure.NewCredentials().
	connection, err := grpc.Dial(address, grpc.WithInsecure(), grpc.WithDefaultServiceConfig(string(config)))
	if err != nil {
		log.Fatal(err)
	}
	defer connection.Close()
	client := pb.NewSchedulerServiceClient(connection)
	solve(client, 70)
	solve(client, -1)
}

func aircraftParts(quantity int32) *pb.Instance {
	item := &pb.Item{Id: "part"}
	order := &pb.Order{Id: "order", Item: "part", Quantity: quantity, DueAt: &pb.Order_Due{Due: 200}}
	instance := &pb.Instance{Items: []*pb.Item{item}, Orders: []*pb.Order{order}}
	for k, duration := range []int32{20, 10, 15, 5} {
		machine := &pb.Machine{Id: fmt.Sprint("BPM", k+1), Capacity: 20, Setup: 1}
		stage := &pb.Stage{Id: fmt.Sprint("s", k+1), Machines: []*pb.Machine{machine}}
		instance.Stages = append(instance.Stages, stage)
		item.Route = append(item.Route, &pb.Step{Stage: stage.Id, Duration: duration})
	}
	return instance
}

func solve(client pb.SchedulerServiceClient, quantity int32) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	request := &pb.SolveRequest{Instance: aircraftParts(quantity), Solver: pb.Solver_SOLVER_AUTO}
	answer, err := client.Solve(ctx, request)
	switch status.Code(err) {
	case codes.OK:
		fmt.Printf("%s: total actual flow time %d\n", answer.Status, answer.Metrics.GetActualFlowTime())
		for _, batch := range answer.Schedule.GetBatches() {
			fmt.Printf("%s runs from %d to %d\n", batch.Machine, batch.GetStart(), batch.GetEnd())
		}
	case codes.InvalidArgument:
		for _, detail := range status.Convert(err).Details() {
			refusal, _ := detail.(*errdetails.BadRequest)
			for _, problem := range refusal.GetFieldViolations() {
				fmt.Printf("refused %s: %s\n", problem.Field, problem.Description)
			}
		}
	default:
		log.Fatal(err)
	}
}
