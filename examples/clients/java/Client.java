import batchline.v1.*;
import com.google.gson.Gson;
import com.google.gson.reflect.TypeToken;
import com.google.protobuf.Any;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.rpc.BadRequest;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Status.Code;
import io.grpc.StatusRuntimeException;
import io.grpc.protobuf.StatusProto;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Plans 70 parts on four machines, then shows how a bad request is refused. */
public class Client {
  public static void main(String[] args) throws IOException {
    String address = System.getenv().getOrDefault("BATCHLINE_SERVER", "localhost:50051");
    // With this policy, gRPC repeats a call that found the server busy or out of reach.
    String json = Files.readString(Path.of("service_config.json"));
    Map<String, ?> config = new Gson().fromJson(json, new TypeToken<Map<String, Object>>() {}.getType());
    var builder = ManagedChannelBuilder.forTarget(address).usePlaintext();
    ManagedChannel channel = builder.defaultServiceConfig(config).enableRetry().build();
    try {
      solve(channel, 70);
      solve(channel, -1);
    } finally {
      channel.shutdownNow();
    }
  }

  static Instance aircraftParts(int quantity) {
    int[] durations = {20, 10, 15, 5};
    var instance = Instance.newBuilder();
    var item = instance.addItemsBuilder().setId("part");
    for (int k = 1; k <= durations.length; k++) {
      var stage = instance.addStagesBuilder().setId("s" + k);
      stage.addMachinesBuilder().setId("BPM" + k).setCapacity(20).setSetup(1);
      item.addRouteBuilder().setStage(stage.getId()).setDuration(durations[k - 1]);
    }
    instance.addOrdersBuilder().setId("order").setItem("part").setQuantity(quantity).setDue(200);
    return instance.build();
  }

  static void solve(ManagedChannel channel, int quantity) throws InvalidProtocolBufferException {
    var client = SchedulerServiceGrpc.newBlockingStub(channel).withDeadlineAfter(1, TimeUnit.MINUTES);
    var request = SolveRequest.newBuilder().setInstance(aircraftParts(quantity));
    try {
      SolveResponse answer = client.solve(request.setSolver(Solver.SOLVER_AUTO).build());
      long flowTime = answer.getMetrics().getActualFlowTime();
      System.out.printf("%s: total actual flow time %d%n", answer.getStatus(), flowTime);
      for (Batch batch : answer.getSchedule().getBatchesList()) {
        System.out.printf("%s runs from %d to %d%n", batch.getMachine(), batch.getStart(), batch.getEnd());
      }
    } catch (StatusRuntimeException error) {
      if (error.getStatus().getCode() != Code.INVALID_ARGUMENT) throw error;
      for (Any detail : StatusProto.fromThrowable(error).getDetailsList()) {
        if (!detail.is(BadRequest.class)) continue;
        for (var problem : detail.unpack(BadRequest.class).getFieldViolationsList()) {
          System.out.printf("refused %s: %s%n", problem.getField(), problem.getDescription());
        }
      }
    }
  }
}
