// Measures each cell's downlink load in ns-3.37's LTE model, for a given matrix of gains.
// measure.py says how to build it, and drives it.
//
// Standard input:  the numbers of cells and of UEs; each cell's power over the whole band (dBm);
//                  then for each UE its serving cell, its demand (bit/s) and its gain from each cell (dB).
// Standard output: JSON, with each cell's load and each UE's offered and delivered rate.
// Rates are counted at the IP layer. Load is read from the spectrum that each eNB radiates.

#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/lte-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/spectrum-module.h>

#include <iostream>
#include <random>

using namespace ns3;
using std::vector;

const int RESOURCE_BLOCKS = 25;
const int GROUPS = 12; // ns-3 schedules groups of 2 resource blocks, and never uses the 25th block
const int PACKET_BYTES = 1400;
const int HEADER_BYTES = 28; // IP and UDP
const int PORT = 9;
const double NOISE_FIGURE_DB = 5;
const double TRAFFIC_START_S = 0.2; // all UEs have attached by then

struct Cell
{
    double powerDbm;
    double groupsSent = 0; // summed over the subframes that are measured
};

struct Ue
{
    int cell;
    double demandBps;
    vector<double> gainDb;
    double offeredBytes = 0;
    double deliveredBytes = 0;
};

vector<Cell> cells;
vector<Ue> ues;
double warmUpS = 0.6;
double spanS = 2.4;

bool Measuring()
{
    double nowS = Simulator::Now().GetSeconds();
    return nowS >= warmUpS && nowS < warmUpS + spanS;
}

// A node's position is only a label: x is its index, and y says whether it is an eNB or a UE.
enum Kind { ENB = 0, UE = 1 };

void Label(NodeContainer& nodes, Kind kind)
{
    for (uint32_t index = 0; index < nodes.GetN(); index++)
    {
        auto place = CreateObject<ConstantPositionMobilityModel>();
        place->SetPosition(Vector(index, kind, 0));
        nodes.Get(index)->AggregateObject(place);
    }
}

class TableLoss : public PropagationLossModel
{
  public:
    static TypeId GetTypeId()
    {
        static TypeId id = TypeId("TableLoss").SetParent<PropagationLossModel>().AddConstructor<TableLoss>();
        return id;
    }

    double DoCalcRxPower(double sentDbm, Ptr<MobilityModel> a, Ptr<MobilityModel> b) const override
    {
        Vector ue = a->GetPosition();
        Vector enb = b->GetPosition();
        if (ue.y == enb.y)
            return sentDbm - 300;
        if (ue.y == ENB)
            std::swap(ue, enb);
        return sentDbm + ues[int(ue.x)].gainDb[int(enb.x)];
    }

    int64_t DoAssignStreams(int64_t) override { return 0; }
};

NS_OBJECT_ENSURE_REGISTERED(TableLoss);

void CountGroups(Ptr<SpectrumSignalParameters> signal)
{
    auto data = DynamicCast<LteSpectrumSignalParametersDataFrame>(signal);
    if (!data || !Measuring())
        return;
    for (int group = 0; group < GROUPS; group++)
        cells[data->cellId - 1].groupsSent += (*data->psd)[2 * group] > 0;
}

void SendBurst(Ptr<Socket> socket, int ue, double periodS)
{
    int bytes = std::lround(ues[ue].demandBps * periodS / 8);
    int packets = (bytes + PACKET_BYTES - 1) / PACKET_BYTES;
    for (int packet = 0; packet < packets; packet++)
        socket->Send(Create<Packet>(std::max(1, (bytes + packet) / packets - HEADER_BYTES)));
    if (Measuring())
        ues[ue].offeredBytes += bytes;
    Simulator::Schedule(Seconds(periodS), &SendBurst, socket, ue, periodS);
}

void Receive(int ue, Ptr<Socket> socket)
{
    while (auto packet = socket->Recv())
        if (Measuring())
            ues[ue].deliveredBytes += packet->GetSize() + HEADER_BYTES;
}

void CheckAttached(NetDeviceContainer devices)
{
    for (size_t ue = 0; ue < ues.size(); ue++)
    {
        auto rrc = DynamicCast<LteUeNetDevice>(devices.Get(ue))->GetRrc();
        bool attached = rrc->GetState() == LteUeRrc::CONNECTED_NORMALLY && rrc->GetCellId() == ues[ue].cell + 1;
        NS_ABORT_MSG_UNLESS(attached, "UE " << ue << " did not attach");
    }
}

void ReadNetwork(std::istream& in)
{
    size_t cellCount = 0, ueCount = 0;
    in >> cellCount >> ueCount;
    cells.resize(cellCount);
    ues.resize(ueCount);
    for (auto& cell : cells)
        in >> cell.powerDbm;
    for (auto& ue : ues)
    {
        in >> ue.cell >> ue.demandBps;
        ue.gainDb.resize(cellCount);
        for (auto& gainDb : ue.gainDb)
            in >> gainDb;
    }
    NS_ABORT_MSG_UNLESS(in, "the input is not a network");
}

Ptr<LteHelper> MakeLte()
{
    // Channel quality is measured on the data channel, so that it sees the neighbours' real load.
    Config::SetDefault("ns3::LteHelper::UsePdschForCqiGeneration", BooleanValue(true));
    Config::SetDefault("ns3::LteSpectrumPhy::CtrlErrorModelEnabled", BooleanValue(false));
    Config::SetDefault("ns3::LteUePhy::EnableRlfDetection", BooleanValue(false));
    Config::SetDefault("ns3::LteUePhy::NoiseFigure", DoubleValue(NOISE_FIGURE_DB));
    Config::SetDefault("ns3::LteEnbRrc::EpsBearerToRlcMapping", StringValue("RlcUmAlways"));
    Config::SetDefault("ns3::LteEnbRrc::SrsPeriodicity", UintegerValue(160));
    Config::SetDefault("ns3::LteRlcUm::MaxTxBufferSize", UintegerValue(200000));
    Config::SetDefaultFailSafe("ns3::LteRlcUm::EnablePdcpDiscarding", BooleanValue(false));
    auto lte = CreateObject<LteHelper>();
    lte->SetPathlossModelType(TableLoss::GetTypeId());
    lte->SetSchedulerType("ns3::PfFfMacScheduler");
    lte->SetEnbDeviceAttribute("DlBandwidth", UintegerValue(RESOURCE_BLOCKS));
    lte->SetEnbDeviceAttribute("UlBandwidth", UintegerValue(RESOURCE_BLOCKS));
    return lte;
}

void StartFlow(int ue, Ptr<Node> from, Ptr<Node> to, Ipv4Address address, double meanPeriodS, std::mt19937& rng)
{
    auto receiver = Socket::CreateSocket(to, UdpSocketFactory::GetTypeId());
    receiver->Bind(InetSocketAddress(Ipv4Address::GetAny(), PORT));
    receiver->SetRecvCallback(MakeBoundCallback(&Receive, ue));
    auto sender = Socket::CreateSocket(from, UdpSocketFactory::GetTypeId());
    sender->Connect(InetSocketAddress(address, PORT));

    // Each flow has its own period, so that cells do not lock in phase. A whole number of them fits the span.
    std::uniform_real_distribution<double> uniform;
    double periodS = meanPeriodS * (0.75 + 0.5 * uniform(rng));
    periodS = spanS / std::round(spanS / periodS);
    Simulator::Schedule(Seconds(TRAFFIC_START_S + periodS * uniform(rng)), &SendBurst, sender, ue, periodS);
}

template <typename Item, typename Value>
void PrintList(const char* name, const vector<Item>& items, Value value, const char* end)
{
    std::cout << '"' << name << "\": [";
    for (size_t index = 0; index < items.size(); index++)
        std::cout << (index ? ", " : "") << value(items[index]);
    std::cout << "]" << end;
}

int main(int argc, char** argv)
{
    double periodS = 0.08;
    int seed = 1;
    CommandLine options;
    options.AddValue("period", "mean time between a flow's bursts, s", periodS);
    options.AddValue("warm", "time before the measurement, s", warmUpS);
    options.AddValue("span", "time that is measured, s", spanS);
    options.AddValue("seed", "of ns-3 and of the flows' timing", seed);
    options.Parse(argc, argv);
    RngSeedManager::SetRun(seed);
    std::mt19937 rng(seed);
    ReadNetwork(std::cin);

    auto lte = MakeLte();
    auto core = CreateObject<PointToPointEpcHelper>();
    lte->SetEpcHelper(core);
    NodeContainer enbNodes(cells.size());
    NodeContainer ueNodes(ues.size());
    Label(enbNodes, ENB);
    Label(ueNodes, UE);
    auto enbDevices = lte->InstallEnbDevice(enbNodes);
    auto ueDevices = lte->InstallUeDevice(ueNodes);
    for (size_t cell = 0; cell < cells.size(); cell++)
        DynamicCast<LteEnbNetDevice>(enbDevices.Get(cell))->GetPhy()->SetTxPower(cells[cell].powerDbm);
    InternetStackHelper().Install(ueNodes);
    auto addresses = core->AssignUeIpv4Address(ueDevices);
    for (size_t ue = 0; ue < ues.size(); ue++)
    {
        lte->Attach(ueDevices.Get(ue), enbDevices.Get(ues[ue].cell));
        StartFlow(ue, core->GetPgwNode(), ueNodes.Get(ue), addresses.GetAddress(ue), periodS, rng);
    }

    Simulator::Schedule(Seconds(TRAFFIC_START_S - 0.001), &CheckAttached, ueDevices);
    lte->GetDownlinkSpectrumChannel()->TraceConnectWithoutContext("TxSigParams", MakeCallback(&CountGroups));
    Simulator::Stop(Seconds(warmUpS + spanS));
    Simulator::Run();
    Simulator::Destroy();

    double subframes = spanS * 1000;
    std::cout << "{";
    PrintList("load", cells, [&](const Cell& cell) { return cell.groupsSent / (subframes * GROUPS); }, ", ");
    PrintList("offered_bps", ues, [](const Ue& ue) { return ue.offeredBytes * 8 / spanS; }, ", ");
    PrintList("delivered_bps", ues, [](const Ue& ue) { return ue.deliveredBytes * 8 / spanS; }, "}\n");
}
